// The kernel writes where a pointer in the request leads.
#include <net/if.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
int main(void) {
  struct { char first, rest[399]; } list;
  struct ifconf request = {sizeof list, {&list.first}};
  int other = 1;
  list.first = 0;
  ioctl(socket(AF_INET, SOCK_DGRAM, 0), SIOCGIFCONF, &request);
  return list.first + other == 0; // @end
}
//? constants main:@end -list.first=0 +other=1
