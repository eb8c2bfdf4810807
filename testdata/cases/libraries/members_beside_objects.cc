// The library's work on a member leaves the members beside it alone.
#include <condition_variable>
#include <fstream>
#include <mutex>
#include <sstream>
#include <string>
struct Job {
  int a = 1; std::ostringstream out;
  int b = 2; std::mutex lock;
  int c = 3; std::condition_variable ready;
  int d = 4; std::string name;
  int e = 5; std::ifstream in;
  int f = 6;
};
static struct { std::stringstream text; int count; } report;
static void describe(std::ostream &to, int n) { to << "job " << n << std::endl; }
int main(int argc, char **argv) {
  Job job;
  report.count = 7;
  describe(job.out, argc);
  job.lock.lock();
  job.lock.unlock();
  job.ready.notify_all();
  job.name = job.out.str();
  job.name.append(argv[0]).push_back('x');
  job.name[0] = 'y';
  job.in.open(job.name);
  if (job.in) std::getline(job.in, job.name);
  report.text << argc;
  return job.a + job.b + job.c + job.d + job.e + job.f + report.count != 28; // @end
}
//? constants main:@end +job.a=1 +job.b=2 +job.c=3 +job.d=4 +job.e=5 +job.f=6 +report.count=7
