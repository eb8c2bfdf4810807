// A file stream writes into the array that its buffer was given.
// cflags: -O1
#include <fstream>
static struct { char first, rest[63]; } area;
int main() {
  std::ofstream out;
  out.rdbuf()->pubsetbuf(&area.first, sizeof area);
  out.open("/dev/null");
  area.first = 0;
  out << 7;
  return area.first != '7'; // @end
}
//? constants main:@end -area.first=0
