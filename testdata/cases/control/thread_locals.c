// A thread sees what the starter does later, but not what it overwrote before, nor its thread-locals.
#include <pthread.h>
static int shared, result;
static _Thread_local int mine;
static void *worker(void *argument) {
  result = shared + mine + *(int *)argument; // @read
  *(int *)argument = 0; // @write
  return 0;
}
int main(void) {
  pthread_t thread;
  int given = 1; // @given
  shared = 1; // @early
  shared = 2; // @before
  mine = 3; // @mine
  pthread_create(&thread, 0, worker, &given); // @start
  shared = 3; // @after
  given = 2; // @again
  shared = 4; // @last
  return 0; // @end
}
//? reaching worker:@read +shared@before +shared@after +shared@last -shared@early +mine@initial -mine@mine
//? liveness main:@before -shared
//? liveness main:@start +shared +given -mine
//? liveness main:@last +shared +given -mine
//? reaching main:@end +given@write +given@again +result@read
//? reaching main:@start -result@read -given@write
//? liveness main,worker impossible
