// cflags: --target=i386-linux-gnu -std=c++17
// This target returns even an iterator in memory.
namespace std { inline namespace __cxx11 {
template <class C> struct basic_string {
  C *at; unsigned size; C room[16];
  struct iterator { C *at; };
  iterator begin();
};
}}
int main() {
  char letter;
  std::basic_string<char> text{&letter};
  auto first = text.begin();
  letter = 'a';
  return *first.at; // @read
}
//? liveness main:@read +letter
