// The system calls back after the call that asked for it has returned, with a value of the program's.
#define _GNU_SOURCE
#include <sched.h>
#include <signal.h>
#include <time.h>
static int ticks, payload, queued, cloned, sum, quiet;
static char stack[65536];
static void on_tick(union sigval value) { sum += *(int *)value.sival_ptr; }
static void on_signal(int number, siginfo_t *details, void *context) {
  sum += *(int *)details->si_value.sival_ptr;
}
static int child(void *argument) { return *(int *)argument; }
int main(void) {
  timer_t timer;
  struct sigaction action = {.sa_sigaction = on_signal, .sa_flags = SA_SIGINFO};
  struct sigevent by_thread = {.sigev_notify = SIGEV_THREAD, .sigev_value.sival_ptr = &ticks};
  struct sigevent by_signal = {.sigev_signo = SIGALRM, .sigev_value.sival_ptr = &payload};
  by_thread.sigev_notify_function = on_tick;
  sigaction(SIGALRM, &action, 0);
  timer_create(CLOCK_REALTIME, &by_thread, &timer);
  timer_create(CLOCK_REALTIME, &by_signal, &timer);
  sigqueue(1, SIGALRM, (union sigval){.sival_ptr = &queued});
  clone(child, stack + sizeof stack, CLONE_VM, &cloned);
  ticks = payload = queued = cloned = quiet = 1;
  return 0; // @end
}
//? liveness main:@end +ticks +payload +queued +cloned -quiet
