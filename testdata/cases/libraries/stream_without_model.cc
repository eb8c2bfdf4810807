// A constructor without a model gives the stream its array, and a pointer goes through a stream.
#include <sstream>
#include <strstream>
static int target;
int main() {
  struct { char first, rest[7]; } text;
  std::ostrstream out(&text.first, sizeof text);
  std::stringstream both;
  void *back;
  both << static_cast<void *>(&target);
  both >> back;
  *static_cast<int *>(back) = 1;
  text.first = 0;
  out << 7;
  return text.first != '7' || target != 1; // @end
}
//? constants main:@end -text.first=0 -target=0
