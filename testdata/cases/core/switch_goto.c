// Fall-through, default and goto.
int main(int argc, char **argv) {
  int a = 0; // @a0
  int b = 0; // @b0
  switch (argc) { // @sw
  case 1: a = 1; // @a1
  case 2: b = a; // @b2
    break;
  case 3: a = 3; // @a3
    goto out;
  default: b = 4; // @b4
  }
  a = b; // @join
out:
  return a; // @end
}
//? liveness main:@sw +a -b
//? reaching main:@join +a@a0 +a@a1 -a@a3 +b@b2 +b@b4 -b@b0
//? reaching main:@end +a@a3 +a@join -a@a0 -a@a1
