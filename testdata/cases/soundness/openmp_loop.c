// The threads of a region share a local, and a pool keeps its thread-locals.
// cflags: -fopenmp
#include <omp.h>
static _Thread_local int visits;
static int second_visits;
static void visit(void) {
  visits++; // @visit
}
int main(void) {
  int sum = 0, last = 0, untouched = 4;
#pragma omp parallel for reduction(+ : sum) num_threads(2)
  for (int i = 1; i <= 2; i++) { sum += i; visit(); }
#pragma omp parallel num_threads(2)
  {
    visit();
#pragma omp single
#pragma omp task shared(last)
    last = 9;
  }
  return sum + last + untouched != 16; // @end
}
//? constants main:@end -sum=0 -last=0 +untouched=4
//? reaching ...,visit:@visit +visits@visit +visits@initial
//? check
