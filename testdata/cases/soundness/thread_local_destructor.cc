// The destructor of a thread-local object sees the other thread-locals of its thread.
#include <thread>
static thread_local int pending;
static int flushed;
struct Flusher {
  ~Flusher() {
    flushed = pending; // @flush
  }
};
static void work() {
  thread_local Flusher flusher;
  pending = 5; // @write
} // @end
int main() {
  std::thread(work).join();
  return flushed != 5;
}
//? liveness ...,work:@end +pending
//? reaching Flusher::~Flusher:@flush +pending@write
//? check
