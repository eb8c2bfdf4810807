// A global that no code touches still has its initial value.
int limit = 3;
static int hidden = 4;
void never(void) { hidden++; }
int main(void) {
  return 0; // @end
}
//? constants main:@end +limit=3 +hidden=4
//? reaching main:@end +limit@initial +hidden@initial
