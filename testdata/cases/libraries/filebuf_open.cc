// Opening a file buffer at its end seeks by the virtual function.
#include <fstream>
static int mark, seen;
struct Log : std::filebuf {
  pos_type seekoff(off_type by, std::ios::seekdir from, std::ios::openmode mode) override {
    seen = mark;
    return std::filebuf::seekoff(by, from, mode);
  }
};
int main(int argc, char **) {
  Log log;
  mark = argc + 41;
  log.open("/dev/null", std::ios::out | std::ios::ate); // @open
  return seen != 42;
}
//? liveness main:@open +mark
//? check
