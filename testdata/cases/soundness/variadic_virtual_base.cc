// A thunk that adjusts by a virtual base passes on its variable arguments.
#include <cstdarg>
struct Sink { virtual void fill(int count, ...) = 0; };
struct Named { virtual ~Named() {} long id = 0; };
struct Left : Named, virtual Sink {
  void fill(int count, ...) override {
    va_list list;
    va_start(list, count);
    while (count--) *va_arg(list, int *) = 7;
    va_end(list);
  }
};
int main() {
  Left left;
  Sink *sink = &left;
  int one = 0, two = 0;
  sink->fill(2, &one, &two);
  return one + two != 14; // @end
}
//? constants main:@end -one=0 -two=0
