// The entry's caller passes a struct that leads to an exported global.
// options: --entry work
struct job { int *counter; };
int done;
int work(struct job *job) {
  done = 1;
  int before = *job->counter; // @read
  done = 2;
  return before;
}
int main(void) { return work(&(struct job){&done}) != 1; }
//? liveness work:@read +done
//? check
