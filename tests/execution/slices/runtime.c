// Linked into an instrumented program. Each value has a history: the sites that it has passed. For a
// sample of the loads, a line goes to the file `history_log`: the stack, `|`, and the value's history.
#define _GNU_SOURCE
#include <fcntl.h>
#include <malloc.h>
#include <stdint.h>
#include <sys/mman.h>
#include <unistd.h>

typedef uint32_t u32;
typedef uint64_t u64;

enum { CHUNK = 1 << 20, LINKS = 1 << 24, SITES = 1 << 24, DEPTH = 1 << 16 };
enum { LONGEST = 40, DEEPEST = 60, ARGUMENTS = 16, LOGGED_PER_SITE = 6 };

// A history is its last site and the history before that. Equal ones have one number, and 0 is empty.
static struct link { u32 site, before; } *links;
static u32 link_count;

// The value tells when outside code has written the byte since.
static struct byte { u32 history; uint8_t value; } **chunks;
static struct { u32 count, histories[LOGGED_PER_SITE]; } *logged;
static int log_file;

// For each frame, the site of its call. After site 0 a new stack starts.
static __thread u32 *calls, depth;
static __thread u32 arguments[ARGUMENTS], result;
static __thread void *called, *returned_from;

extern const char history_log[];

static void *reserve(u64 size) {
  void *memory = mmap(0, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (memory == MAP_FAILED) _exit(99);
  return memory;
}

static char is_locked;
static void unlock(int *unused) { __atomic_clear(&is_locked, __ATOMIC_RELEASE); }
static int lock(void) {
  while (__atomic_test_and_set(&is_locked, __ATOMIC_ACQUIRE)) {}
  if (!links) {
    links = reserve(LINKS * sizeof *links);
    chunks = reserve(((u64)1 << 48) / CHUNK * sizeof *chunks);
    logged = reserve(SITES * sizeof *logged);
    log_file = open(history_log, O_WRONLY | O_CREAT | O_APPEND, 0600);
  }
  return 0;
}
#define LOCKED __attribute__((cleanup(unlock))) int held = lock()

static struct byte *shadow(const char *address) {
  struct byte **chunk = &chunks[(u64)address / CHUNK];
  if (!*chunk) *chunk = reserve(CHUNK * sizeof **chunk);
  return *chunk + (u64)address % CHUNK;
}

static u32 history_of(const char *address) {
  struct byte *byte = shadow(address);
  return byte->value == (uint8_t)*address ? byte->history : 0;
}

// A history has each site once, and starts anew when it grows too long.
static u32 extended(u32 history, u32 site) {
  if (!site) return history;
  u32 length = 0;
  for (u32 at = history; at; at = links[at].before, length++)
    if (links[at].site == site) return history;
  if (length == LONGEST) history = 0;
  for (u64 at = ((u64)site << 32 | history) * 0x9e3779b97f4a7c15u >> 40;; at++) {
    struct link *link = &links[at % LINKS];
    if (!(at % LINKS)) continue;
    if (!link->site) {
      if (link_count == LINKS / 2) return 0;
      link_count++;
      *link = (struct link){site, history};
    }
    if (link->site == site && link->before == history) return at % LINKS;
  }
}

static void forget(const char *start, u64 size) {
  for (u64 i = 0; i < size; i++)
    if (chunks[(u64)(start + i) / CHUNK]) shadow(start + i)->history = 0;
}

void history_forget(const char *start, u64 size) {
  LOCKED;
  if ((u64)start + size < (u64)1 << 48 && start + size >= start) forget(start, size);
}

void history_release(char *block) { history_forget(block, block ? malloc_usable_size(block) : 0); }

// All of the frame up to `top` is new.
u32 history_enter(void *function, char *top) {
  LOCKED;
  char *bottom = __builtin_frame_address(0);
  forget(bottom, top - bottom);
  if (!calls) calls = reserve(DEPTH * sizeof *calls);
  if (depth == DEPTH) _exit(99);
  for (int i = 0; called != function && i < ARGUMENTS; i++) arguments[i] = 0;
  called = 0;
  calls[depth] = 0;
  return depth++;
}

u32 history_parameter(u32 index) { return index < ARGUMENTS ? arguments[index] : 0; }

// Every event names its frame, so frames that longjmp or an exception left are dropped here.
void history_call(u32 frame, u32 site, void *function) {
  depth = frame + 1;
  calls[frame] = site;
  called = function;
  returned_from = 0;
  for (int i = 0; i < ARGUMENTS; i++) arguments[i] = 0;
}

void history_argument(u32 site, u32 index, u32 history) {
  LOCKED;
  if (index < ARGUMENTS) arguments[index] = extended(history, site);
}

void history_return(u32 frame, u32 site, void *function, u32 history) {
  LOCKED;
  depth = frame;
  result = extended(history, site);
  returned_from = function;
}

u32 history_result(u32 site, void *function) {
  LOCKED;
  return returned_from == function ? extended(result, site) : 0;
}

static char *put(char *out, u32 number) {
  if (number > 9) out = put(out, number / 10);
  *out = '0' + number % 10;
  return out + 1;
}

static void log_load(u32 frame, u32 site, u32 history) {
  u32 first = frame;
  while (first && calls[first - 1]) first--;
  if (frame - first > DEEPEST || logged[site].count == LOGGED_PER_SITE) return;
  for (u32 i = 0; i < logged[site].count; i++)
    if (logged[site].histories[i] == history) return;
  logged[site].histories[logged[site].count++] = history;
  char line[12 * (DEEPEST + LONGEST + 2)], *end = line;
  for (u32 at = first; at <= frame; at++) end = put(end, at == frame ? site : calls[at]), *end++ = ' ';
  *end++ = '|';
  for (u32 at = history; at; at = links[at].before) *end++ = ' ', end = put(end, links[at].site);
  *end++ = '\n';
  if (write(log_file, line, end - line) < 0) _exit(99);
}

// A value that is put together from bytes with different histories starts one of its own.
u32 history_load(u32 frame, u32 site, const char *address, u64 size, u32 is_asked) {
  LOCKED;
  u32 history = size ? history_of(address) : 0;
  for (u64 i = 1; i < size && history; i++)
    if (history_of(address + i) != history) history = 0;
  if (history && is_asked) log_load(frame, site, history);
  return extended(history, site);
}

void history_store(u32 site, const char *address, u64 size, u32 history) {
  LOCKED;
  history = extended(history, site);
  for (u64 i = 0; i < size; i++) *shadow(address + i) = (struct byte){history, address[i]};
}

// Called before the bytes move. The two ranges may overlap.
void history_copy(u32 site, const char *to, const char *from, u64 size) {
  LOCKED;
  for (u64 count = 0; count < size; count++) {
    u64 i = to < from ? count : size - 1 - count;
    *shadow(to + i) = (struct byte){extended(history_of(from + i), site), from[i]};
  }
}
