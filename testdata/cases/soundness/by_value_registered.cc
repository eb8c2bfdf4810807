// A parameter's constructor has put its address in a global.
struct Token;
static Token *latest;
struct Token { int uses = 0; Token() { latest = this; } ~Token() {} };
static int peek() { return latest->uses; }
static void bump() { latest->uses++; } // @bump
static int take(Token token) {
  token.uses = 5;
  int seen = peek(); // @peek
  token.uses = 7;
  bump();
  return seen + token.uses; // @end
}
int main() { return take(Token()) != 13; }
//? liveness main,take:@peek +token.uses
//? reaching main,take:@end +token.uses@bump
//? constants main,take:@end -token.uses=7
//? check
