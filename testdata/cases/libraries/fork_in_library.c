// A library may fork, so the fork handlers run during its call.
#include <pthread.h>
void library_daemonize(void);
static int is_child;
static void in_child(void) { is_child = 1; }
int main(void) {
  pthread_atfork(0, 0, in_child);
  library_daemonize();
  return is_child; // @end
}
//? constants main:@end -is_child=0
//? liveness main,in_child
