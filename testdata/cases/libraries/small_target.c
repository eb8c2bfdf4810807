// On a 32-bit target, ldiv returns its result in memory, and a mutex is smaller.
// cflags: --target=i386-linux-gnu -fno-builtin
typedef struct { long quot, rem; } ldiv_t;
typedef union { char size[24]; long align; } pthread_mutex_t;
ldiv_t ldiv(long, long);
int pthread_mutex_lock(pthread_mutex_t *);
static struct { pthread_mutex_t lock; int count; } shared;
int main(int argc, char **argv) {
  ldiv_t parts = ldiv(argc, 2);
  pthread_mutex_lock(&shared.lock);
  return parts.quot + shared.count; // @end
}
//? constants main:@end +shared.count=0
//? check
