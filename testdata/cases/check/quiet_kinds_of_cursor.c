// The caller fills in the member that the kind of its cursor asks for, which no condition shows.
struct cursor { int is_index; };
struct row { int key, length; };
struct cursor *open_index(void);
static int insert(const struct cursor *cursor, const struct row *row) {
  return cursor->is_index ? row->key : row->length;
}
int main(void) {
  struct row row;
  row.key = 1;
  return insert(open_index(), &row);
}
//? check
