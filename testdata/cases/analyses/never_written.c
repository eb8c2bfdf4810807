// A global that is only read keeps its initial value.
static int init = 42, zero;
int pub = 7;
int main(void) {
  return init + zero + pub; // @end
}
//? constants main:@end +init=42 +zero=0 +pub=7
