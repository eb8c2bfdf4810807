// Three frames, structs, and globals that differ by caller.
#include <stdio.h>

struct range { int low, high; };
struct order { int id; struct range price; int count, paid; };

static struct range limits;
static int sales, discount, refunds;

static void set_limits(struct range *range, int low) {
  range->low = low;
  range->high = low * 100;
}

static int fee(int amount, int is_member) {
  int percent;
  if (!is_member)
    percent = 3;
  return amount * percent / 100;
}

static int charge(int amount, int count) {
  int total = amount * count;
  if (total < limits.low || total > limits.high)
    return 0;
  sales += amount * count;
  return total;
}

static int checkout(int id, int amount) {
  struct order order = {id, {amount, amount + 5}, 2, 0};
  struct order last = order;
  order.paid = charge(amount, order.count);
  printf("%d %d %d\n", order.paid, order.price.low + order.price.high, order.id);
  return last.id + last.price.low + last.price.high + last.count + last.paid;
}

static void refund(int amount) {
  int before = refunds;
  before = sales;
  refunds = charge(-amount, 1) + before;
}

int main(int argc, char **argv) {
  int shipping = 4;
  set_limits(&limits, argc);
  discount = 10;
  if (argc > 2)
    discount = 20;
  int due = checkout(1, argc);
  printf("%d\n", due - discount + shipping + fee(due, argc > 3));
  refund(due);
  return sales + refunds;
}
