// What a library passes to a callback is not known.
#include <ftw.h>
static int last;
static int visit(const char *path, const struct stat *status, int kind) {
  last = 1;
  return kind; // @visit
}
int main(void) { return ftw(".", visit, 4); }
//? constants ...,visit:@visit -kind +last=1
