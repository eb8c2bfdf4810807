// Writes and callbacks in system headers.
#include <algorithm>
#include <utility>

static int compared;

static bool is_before(int one, int other) {
  compared++;
  return one < other;
}

int main(int argc, char **) {
  int first = argc, second = 2, third = 3, fourth = 4;
  std::swap(first, second);
  std::swap(third, fourth);
  int steps[] = {first, second, third, fourth};
  int least = *std::min_element(steps, steps + 4, is_before);
  return least + compared;
}
