// A copy of a buffer reads the same characters.
#include <streambuf>
struct View : std::streambuf { View(char *at) { setg(at, at, at + 1); } };
int main() {
  char letter;
  View first(&letter), second(first);
  letter = 'a';
  return second.sgetc() != 'a'; // @read
}
//? liveness main:@read +letter
