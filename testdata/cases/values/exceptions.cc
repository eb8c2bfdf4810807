// A value goes through members, virtual calls, containers and exceptions.
#include <vector>
struct Shape { virtual int area() const = 0; };
struct Square : Shape {
  int side, colour;
  Square(int side, int colour) {
    this->side = side; // @side
    this->colour = colour; // @colour
  }
  int area() const override { return side * side; } // @area
};
static void refuse(int code) { throw code; } // @throw
int main(int argc, char **) {
  int one = argc + 1; // @one
  int two = argc + 2; // @two
  Square square(one, two);
  Shape &shape = square;
  int area = shape.area();
  std::vector<int> numbers;
  numbers.push_back(two);
  int front = numbers[0];
  int caught = 0;
  try { refuse(two); } catch (int code) { caught = code; } // @catch
  return area + front + caught < 0; // @end
}
//? slice main:@end ?area +@area +@side +@one -@colour -@two
//? slice main:@end ?front +@two -@one
//? slice main:@end ?caught +@catch +@throw +@two
