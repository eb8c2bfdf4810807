// What another thread may write is neither constant nor an operand to rely on.
#include <pthread.h>
int raced = 1, calm = 2, late = 3, out;
static _Thread_local int own = 4;
static void *work(void *argument) {
  int seen = late, mine = own;
  raced = 5;
  *(int *)argument = 6;
  out = own * calm; // @work
  return 0;
}
static void start(int *p, int *shared) {
  pthread_t thread;
  pthread_create(&thread, 0, work, shared);
  *p = 7;
}
int main(int argc, char **argv) {
  int shared = 1, private = 1;
  own = 8;
  out = raced * calm + calm * calm + argc * raced + shared * argc + argc * calm + own * calm;
  start(&late, &shared); // @before
  raced = 9, shared = 9;
  int copy = raced, other = shared;
  out = raced * calm + shared * argc + calm * 3;
  return 0; // @after
}
//? constants main:@before +raced=1 +late=3 +shared=1
//? constants main:@after -raced -shared -copy -other +calm=2 +private=1 +own=8
//? constants work:@work -seen -late -raced +calm=2 +mine=4 +own=4
//? available main:@before +raced*calm +argc*raced +shared*argc
//? available main:@after -raced*calm -argc*raced -shared*argc +calm*calm +argc*calm +own*calm
//? available work:@work +calm*calm -own*calm -raced*calm
//? busy main:@before -raced*calm -shared*argc
