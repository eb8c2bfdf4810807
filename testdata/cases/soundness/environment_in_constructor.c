// A constructor gets the environment too, and getenv reads what it puts there.
#include <stdlib.h>
static char setting[] = "MODE=0";
__attribute__((constructor)) static void early(int argc, char **argv, char **envp) { envp[0] = setting; }
int main(void) {
  setting[5] = '1';
  return *getenv("MODE") != '1'; // @get
}
//? liveness main:@get +setting
//? check
