// A library reads a string that putenv was given, and the value of a key.
#include <pthread.h>
#include <stdlib.h>
int library_level(pthread_key_t key);
int main(int argc, char **argv) {
  static char setting[] = "LEVEL=0";
  int context;
  pthread_key_t key;
  pthread_key_create(&key, 0);
  pthread_setspecific(key, &context);
  putenv(setting);
  setting[6] = '0' + argc;
  context = argc;
  return library_level(key); // @call
}
//? liveness main:@call +setting +context
//? check
