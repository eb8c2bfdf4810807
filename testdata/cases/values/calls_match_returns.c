// A helper gives each caller back what that caller gave it: by value, through pointers and in structs.
struct pair { int first, second; };
struct wide { long a, b, c; };
static int same(int n) { return n; } // @same
static void set(int *out, int n) { *out = n; } // @set
static void swap(int *a, int *b) { int t = *a; *a = *b; *b = t; }
static void copy(struct wide *to, const struct wide *from) { *to = *from; } // @copy
static struct pair pair_of(int first, int second) {
  struct pair made;
  made.first = first; // @made_first
  made.second = second; // @made_second
  return made;
}
static int second_of(struct pair pair) { return pair.second; }
static long last_of(struct wide wide) { return wide.c; }
static int down(int n, int carried) { return n ? down(n - 1, carried) : carried; }
int main(int argc, char **argv) {
  int one = argc + 1; // @one
  int two = argc + 2; // @two
  int x = same(one); // @x
  int y = same(two); // @y
  int p, q;
  set(&p, one); // @p
  set(&q, two); // @q
  int left = one, right = two;
  swap(&left, &right);
  struct wide from, to;
  from.a = one; // @from_a
  from.b = 0; // @from_b
  from.c = two; // @from_c
  copy(&to, &from);
  struct pair pair = pair_of(one, two);
  int second = second_of(pair);
  long last = last_of(from);
  int deep = down(one, two);
  int (*function)(int) = argc > 5 ? same : 0;
  int called = function ? function(two) : 0;
  return x + y + p + q + left + right + to.a + second + last + deep + called < 0; // @end
}
//? slice main:@end ?x +@x +@same +@one +argc@parameter -@two -@y
//? slice main:@end ?q +@q +@set +@two +q -@one -@p -@uninitialized
//? slice main:@end ?left +@two -@one
//? slice main:@end ?to.a +@copy +@from_a +@one -@from_b -@from_c -@two
//? slice main:@end ?pair.first +@made_first +@one -@made_second -@two
//? slice main:@end ?second +@made_second +@two -@made_first -@one
//? slice main:@end ?last +@from_c -@from_a -@from_b
//? slice main:@end ?deep +@two -@one
//? slice main:@end ?called +@same +@two -@one
//? slice main:@x,same ?n +@one -@two
//? slice main:@y,same ?one +@one -@two
