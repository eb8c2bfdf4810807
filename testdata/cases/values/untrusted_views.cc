// Text goes from a `string_view` into a string, and from a stream's whole buffer into a stream.
// options: --enable untrusted-command
#include <cstdlib>
#include <iostream>
#include <sstream>
#include <string>
#include <string_view>
int main(int, char **argv) {
  std::string_view view = argv[1], literal = "true";
  std::system(std::string(literal).c_str());
  std::system(std::string(view).c_str()); // ! untrusted-command *
  std::ostringstream file;
  file << std::cin.rdbuf();
  return std::system(file.str().c_str()); // ! untrusted-command *
}
//? check
