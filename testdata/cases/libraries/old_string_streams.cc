// With the old ABI, a string that a stream returns or fills is one word.
// cflags: -D_GLIBCXX_USE_CXX11_ABI=0
#include <sstream>
#include <string>
struct Line { std::string text; long number; };
int main(int argc, char **) {
  std::stringstream stream;
  stream << "one\n";
  Line line{"", 41};
  std::getline(stream, line.text);
  line.text += stream.str().substr(1);
  return line.number != 41; // @end
}
//? constants main:@end +line.number=41
