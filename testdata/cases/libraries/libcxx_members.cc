// The models of libc++ leave other members and other globals alone.
// cflags: -stdlib=libc++
#include <iostream>
#include <memory>
#include <mutex>
#include <string>
struct Job { int a = 1; std::string name; int b = 2; std::mutex lock; int c = 3; };
static int freed;
struct Counted { ~Counted() { freed = 1; } };
int main(int argc, char **argv) {
  Job job;
  std::lock_guard<std::mutex> guard(job.lock);
  job.name = argv[0];
  job.name += std::to_string(argc);
  std::cout << job.name.size() << std::endl;
  std::make_shared<Counted>();
  return job.a + job.b + job.c + freed != 7; // @end
}
//? constants main:@end +job.a=1 +job.b=2 +job.c=3 -freed=0
