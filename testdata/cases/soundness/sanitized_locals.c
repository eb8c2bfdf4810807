// The locals that AddressSanitizer moves into its frame keep their names.
// cflags: -fsanitize=address,undefined
#include <string.h>
struct pair { int left, right; };
static int sum(const struct pair *pair) { return pair->left + pair->right; }
int main(int argc, char **argv) {
  struct pair first, copy;
  first.left = argc; // @left
  first.right = 2;
  copy = first; // @copy
  return sum(&copy) != 3; // @sum
}
//? liveness main:@copy +first.left +first.right
//? reaching main:@copy +first.left@left
//? liveness main:@sum +copy.left -first.left
//? check
