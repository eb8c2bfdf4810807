// Text goes through `std::string` and streams, and each string keeps its own.
// options: --enable untrusted-command --enable untrusted-format
#include <cstdio>
#include <cstdlib>
#include <iostream>
#include <sstream>
#include <string>
#include <vector>
struct Job { std::string name, command; };
static std::string listing(const std::string &folder) { return "ls " + folder; }
int main(int argc, char **argv) {
  std::string given = argv[1], fixed = "a folder with a name that is rather long";
  std::system(listing(fixed).c_str());
  std::system(listing(given).c_str()); // ! untrusted-command *
  std::string line = "echo ";
  std::system(line.c_str());
  line += given.substr(1);
  std::printf(line.c_str()); // ! untrusted-format *
  line = "true";
  std::system(line.c_str());
  std::getline(std::cin, line);
  std::system(line.data()); // ! untrusted-command *
  Job job;
  job.name = std::getenv("NAME");
  job.command = fixed;
  std::system(job.command.c_str());
  std::system(job.name.c_str()); // ! untrusted-command *
  std::ostringstream stream;
  stream << "ls " << given;
  std::system(stream.str().c_str()); // ! untrusted-command *
  std::vector<std::string> words(argv, argv + argc);
  std::system(words[1].c_str()); // ! untrusted-command *
  return std::system(("sleep " + std::to_string(given.size())).c_str());
}
//? check
