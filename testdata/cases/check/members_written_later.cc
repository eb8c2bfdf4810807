// Members that a constructor leaves out and that other code does write, too late.
#include <cstring>
#include <memory>
int input();
struct File {
  char buffer[64];
  int used, descriptor;
  File() : used(0) {}
  void append(const char *text, int size) { std::memcpy(buffer + used, text, size); used += size; }
  int close() { return descriptor; } // ! uninitialized-read File::descriptor
};
struct Reader {
  int start, offset;
  explicit Reader(int from) : start(from) {}
  int next() {
    if (start > 0) offset = start;
    return offset; // ! uninitialized-read reader.offset
  }
};
struct Block {
  int size;
  Block() { if (size < 4) size = 0; } // ! uninitialized-read Block::size
};
int main() {
  auto block = std::make_unique<Block>();
  auto file = std::make_unique<File>();
  file->append("text", input());
  Reader reader(0);
  int sum = reader.next();
  Reader other(1);
  return sum + other.next() + file->close();
}
//? check
