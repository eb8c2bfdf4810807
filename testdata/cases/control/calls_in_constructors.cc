// While a base is built or destroyed its own functions run, and a complete base keeps them.
static int in_base, in_derived, in_plain, in_leaf;
struct Base {
  Base() { look(); }
  void look() { get(); }
  virtual int get() { return in_base; }
};
struct Derived : Base {
  int get() override { return in_derived; }
};
struct Plain {
  virtual int get() { return in_plain; }
};
struct Leaf : Plain {
  Plain member;
  int get() override { return in_leaf + static_cast<Plain *>(&member)->get(); }
};
int main() {
  Derived derived; // @build
  Leaf leaf;
  Plain *plain = &leaf;
  return plain->get(); // @call
}
//? liveness main:@build +in_base
//? liveness main:@call +in_leaf +in_plain
//? liveness main:@call,Plain::get impossible
