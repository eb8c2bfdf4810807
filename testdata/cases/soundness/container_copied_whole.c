// The record that is found by counting back from an element is copied whole.
struct queue { int index, length; };
struct device { struct queue queues[2]; int limit; };
static struct device *owner(struct queue *q) { return (struct device *)(q - q->index); }
int main(void) {
  struct device device = {{{0, 0}, {1, 0}}, 3}, copy;
  copy = *owner(&device.queues[1]); // @copy
  return copy.limit != 3;
}
//? liveness main:@copy +device.limit
