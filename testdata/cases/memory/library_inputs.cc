// Arguments that a library reads although its main job is to write.
#include <locale>
#include <netinet/in.h>
struct Arena { int used; };
void *operator new(std::size_t size, Arena &arena);
int main() {
  char name[] = "C";
  int association = 7;
  socklen_t size = sizeof association;
  std::locale plain(name); // @locale
  std::use_facet<std::ctype<char>>(plain); // @facet
  getsockopt(3, IPPROTO_SCTP, 14, &association, &size); // @option
  Arena arena = {1};
  return *new (arena) int(0); // @place
}
//? liveness main:@locale +name
//? liveness main:@facet -name
//? liveness main:@option +association
//? liveness main:@place +arena.used
