// A block that holds objects of several classes does not go by the members of one of them.
#include <new>
struct Node { virtual int value() = 0; };
struct Number : Node { int number = 1; int value() override { return number; } };
struct Negation : Node {
  Node *operand;
  Negation(Node *operand) : operand(operand) {} // @operand
  int value() override { return -operand->value(); }
};
static char *next;
static void *take() { return (next += 16) - 16; }
int main() {
  next = new char[64];
  Node *number = new (take()) Number;
  Node *negation = new (take()) Negation(number);
  return negation->value() != -1; // @end
}
//? reaching main:@end +heap@arena_of_classes.cc:13@operand -heap@arena_of_classes.cc:13.number
