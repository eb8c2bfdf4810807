// Linked into an instrumented program. It knows who last wrote each byte of each variable, and
// logs to a file in the folder $TRACE_FOLDER: every call edge, every store that ran, every store
// that was read, and a sample of the reads with their stacks.
#define _GNU_SOURCE
#include <errno.h>
#include <malloc.h>
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

typedef uint32_t u32;
typedef uint64_t u64;

// A writer is a site, or one of these.
enum { UNKNOWN, INITIAL, UNINITIALIZED, PARAMETER, EXTERNAL };
enum { HEAP = 1u << 31, TABLE = 1 << 24, HISTORY = 1 << 24, PAGE = 1 << 12, DEPTH = 1 << 16 };
enum { GIVEN_BYTES = 256 };

struct byte {
  u32 object; // a variable, or HEAP and the stack that allocated it; 0 if nothing is known
  u32 offset, writer, time;
  uint8_t value;
  uint8_t bits;     // those that the writer wrote
  uint8_t is_given; // outside code has had its address since, and may have written the same value
  uint8_t thread;   // for a local, the one that owns it
};

struct slot { u64 key, value; };
static struct slot *pages, *stacks, *counts, *edges;

// What the log says of each store already.
enum { RAN = 1, READ = 2, PERHAPS_READ = 4 };
static uint8_t *fates;

// A stack is a site and the stack below it.
static struct { u32 below, site, is_logged; } *nodes;
static u32 node_count;

// Where the latest loads and stores happened.
static struct event { u32 stack, thread; } *history;
static u32 now;

static __thread struct frame { u32 below, call, locals; } frames[DEPTH];
static __thread struct { char *start; u64 size; } locals[4 * DEPTH];
static __thread u32 depth, local_count, thread;
static u32 thread_count;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static FILE *trace;

void trace_globals(void);
void *__libc_realloc(void *, size_t);
void __libc_free(void *);

static void fail(const char *message) {
  dprintf(2, "tracing failed: %s\n", message);
  _exit(99);
}

static void *reserve(u64 size) {
  int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
  void *memory = mmap(0, size, PROT_READ | PROT_WRITE, flags, -1, 0);
  if (memory == MAP_FAILED) fail("out of memory");
  return memory;
}

static u64 mix(u64 x) {
  x = (x ^ x >> 31) * 0x9e3779b97f4a7c15u;
  return x ^ x >> 29;
}

static u32 random_below(u32 limit) {
  static u64 state;
  return mix(mix(++state)) % limit;
}

static u64 *lookup(struct slot *table, u64 key) {
  for (u64 at = mix(++key), tries = 0; tries < 1000; at++, tries++) {
    struct slot *slot = &table[at % TABLE];
    if (!slot->key) slot->key = key;
    if (slot->key == key) return &slot->value;
  }
  fail("the workload is too large");
  return 0;
}

static struct byte *shadow(const char *address) {
  static u64 last_page = -1, *entry;
  u64 page = (u64)address / PAGE;
  if (page != last_page) entry = lookup(pages, last_page = page);
  if (!*entry) *entry = (u64)reserve(PAGE * sizeof(struct byte));
  return (struct byte *)*entry + (u64)address % PAGE;
}

static u32 push(u32 below, u32 site) {
  u64 *node = lookup(stacks, (u64)below << 32 | site);
  if (!*node) {
    *node = ++node_count;
    nodes[*node].below = below;
    nodes[*node].site = site;
  }
  return *node;
}

static u32 logged(u32 stack) {
  for (u32 at = stack; at && !nodes[at].is_logged; at = nodes[at].below) {
    nodes[at].is_logged = 1;
    fprintf(trace, "stack %u %u %u\n", at, nodes[at].below, nodes[at].site);
  }
  return stack;
}

static void create(u32 object, const char *start, u64 size, u32 writer, u32 owner) {
  for (u64 i = 0; i < size; i++)
    *shadow(start + i) = (struct byte){object, i, writer, now, start[i], 0xff, 0, owner};
}

static void destroy(const char *start, u64 size) {
  for (u64 i = 0; i < size; i++) shadow(start + i)->object = 0;
}

// Every event names its frame, so frames that longjmp or an exception left are dropped here.
static void unwind_to(u32 new_depth) {
  if (depth > new_depth)
    for (; local_count > frames[new_depth].locals; local_count--)
      destroy(locals[local_count - 1].start, locals[local_count - 1].size);
  depth = new_depth;
}

static u32 record(u32 frame, u32 site) {
  unwind_to(frame + 1);
  if (site == PARAMETER) return 0;
  u32 stack = push(frames[frame].below, site);
  history[++now % HISTORY] = (struct event){stack, thread};
  return stack;
}

static u32 calling_stack(void) {
  struct frame *caller = depth ? &frames[depth - 1] : 0;
  return caller && caller->call ? push(caller->below, caller->call) : 0;
}

static void unlock(int *unused) { pthread_mutex_unlock(&lock); }
#define LOCKED __attribute__((cleanup(unlock))) int held = pthread_mutex_lock(&lock)

__attribute__((constructor(101))) static void start(void) {
  static char buffer[1 << 16];
  char path[4096];
  struct slot **tables[] = {&pages, &stacks, &counts, &edges};
  for (int i = 0; i < 4; i++) *tables[i] = reserve(TABLE * sizeof(struct slot));
  nodes = reserve(TABLE * sizeof *nodes);
  fates = reserve(TABLE);
  history = reserve(HISTORY * sizeof *history);
  snprintf(path, sizeof path, "%s/%d", getenv("TRACE_FOLDER"), getpid());
  if (!(trace = fopen(path, "w"))) fail("cannot open the trace");
  setvbuf(trace, buffer, _IOLBF, sizeof buffer);
  trace_globals();
}

void trace_global(u32 variable, char *start, u64 size) { create(variable, start, size, INITIAL, 0); }

u32 trace_enter(u32 entry) {
  LOCKED;
  if (depth == DEPTH) fail("the stack is too deep");
  if (!thread) thread = thread_count++ % 255 + 1;
  u32 below = calling_stack();
  if (!(*lookup(edges, (u64)nodes[below].site << 32 | entry))++)
    fprintf(trace, "enter %u\n", logged(push(below, entry)));
  frames[depth] = (struct frame){below, 0, local_count};
  return depth++;
}

void trace_leave(u32 frame) {
  LOCKED;
  unwind_to(frame);
}

// Site 0 is a call whose callees start stacks of their own.
void trace_call(u32 frame, u32 site) {
  LOCKED;
  unwind_to(frame + 1);
  frames[frame].call = site;
}

void trace_local(u32 variable, char *start, u64 size, u32 writer) {
  LOCKED;
  if (local_count == 4 * DEPTH) fail("too many locals");
  locals[local_count].start = start;
  locals[local_count++].size = size;
  create(variable, start, size, writer, thread);
}

void trace_give(char *address) {
  LOCKED;
  u32 object = shadow(address)->object;
  for (int i = 0; object && i < GIVEN_BYTES && shadow(address + i)->object == object; i++)
    shadow(address + i)->is_given = 1;
}

static uint8_t bits_of_byte(u64 bits, u64 index) { return bits >> index % 8 * 8; }

void trace_store(u32 frame, u32 site, char *address, u64 size, u64 bits) {
  LOCKED;
  record(frame, site);
  if (!(fates[site] & RAN)) fprintf(trace, "store %u\n", site);
  fates[site] |= RAN;
  for (u64 i = 0; i < size; i++) {
    struct byte *byte = shadow(address + i);
    byte->writer = site;
    byte->time = now;
    byte->value = address[i];
    byte->bits = bits_of_byte(bits, i);
    byte->is_given = 0;
  }
}

// A stack from between the write and this read, or 0.
static u32 between(struct byte *byte, u32 age) {
  if (!age || age >= HISTORY) return 0;
  struct event event = history[(now - age) % HISTORY];
  return byte->thread && byte->thread != event.thread ? 0 : logged(event.stack);
}

// Logs the stores that a load is the first to read. No load and no byte is left out.
static void log_sources(u32 site, const char *address, u64 size, u64 bits) {
  for (u64 i = 0; i < size; i++) {
    struct byte *byte = shadow(address + i);
    if (!byte->object || byte->writer <= EXTERNAL) continue;
    if (!(byte->bits & bits_of_byte(bits, i)) || byte->value != (uint8_t)address[i]) continue;
    uint8_t fate = byte->is_given ? PERHAPS_READ : READ;
    if (!(fates[byte->writer] & fate))
      fprintf(trace, "use %u %u %u\n", byte->writer, site, byte->is_given);
    fates[byte->writer] |= fate;
  }
}

// How many frames lie above the one that owns the address; 0 for what is no local of this thread.
static u32 frames_above(const char *address) {
  for (u32 local = local_count, frame = depth - 1; local--;) {
    while (frames[frame].locals > local) frame--;
    if ((u64)(address - locals[local].start) < locals[local].size) return depth - 1 - frame;
  }
  return 0;
}

// Ends a line with up to 8 loaded bytes around one: their value, their width, and that byte's place.
static void log_loaded(const char *address, u64 size, u64 index) {
  u64 past_boundary = shadow(address + index)->offset % 8;
  u64 from = size > 8 && index > past_boundary ? index - past_boundary : 0;
  u64 length = size - from < 8 ? size - from : 8, value = 0;
  memcpy(&value, address + from, length);
  fprintf(trace, " %lu %lu %lu\n", value, 8 * length, 8 * (index - from));
}

void trace_load(u32 frame, u32 site, char *address, u64 size, u64 bits) {
  LOCKED;
  u32 stack = record(frame, site);
  log_sources(site, address, size, bits);
  if (!stack || !size || !bits) return;
  u64 index = random_below(size);
  while (!bits_of_byte(bits, index))
    if (++index == size) index = 0;
  struct byte *byte = shadow(address + index);
  if (!byte->object) return;
  // A byte of a scalar that outside code has changed tells more than one that it has not.
  for (u64 i = 0; size <= 8 && i < size; i++) {
    struct byte *other = shadow(address + i);
    if (other->object && bits_of_byte(bits, i) && other->value != (uint8_t)address[i])
      byte = other, index = i;
  }
  if (byte->value != (uint8_t)address[index]) {
    byte->writer = EXTERNAL;
    byte->value = address[index];
    byte->bits = 0xff;
  }
  uint8_t read = bits_of_byte(bits, index), traced = read & byte->bits;
  u32 writer = traced ? byte->writer : UNKNOWN;

  // Of the reads that look alike, those are logged whose number is a power of four.
  u32 kind = byte->object & HEAP ? HEAP | nodes[byte->object & ~HEAP].site : byte->object;
  u64 count = ++*lookup(counts, mix(mix((u64)site << 32 | writer) + kind));
  if (count & (count - 1) || __builtin_ctzll(count) % 2) return;

  int saved_errno = errno;
  u32 gap = writer == UNKNOWN || writer == EXTERNAL ? 0 : now - byte->time - 1;
  u32 after_write = between(byte, gap);
  u32 later = between(byte, gap ? 1 + random_below(gap < HISTORY ? gap : HISTORY - 1) : 0);
  u32 is_heap = byte->object >= HEAP, object = is_heap ? logged(byte->object - HEAP) : byte->object;
  u64 bit = 8 * (u64)byte->offset + __builtin_ctz(traced ? traced : read);
  logged(stack);
  fprintf(trace, "read %u %u %u %lu %u %u %u %u %u %u", stack, is_heap, object, bit, writer,
          byte->is_given, byte->thread && byte->thread != thread, after_write, later,
          byte->thread ? frames_above(address + index) : 0);
  log_loaded(address, size, index);
  errno = saved_errno;
}

static void *allocated(void *block, u64 size, u32 writer) {
  LOCKED;
  if (block) create(HEAP | calling_stack(), block, size, writer, 0);
  return block;
}

static void release(void *block) {
  if (!block || !trace) return;
  LOCKED;
  destroy(block, malloc_usable_size(block));
}

// The program's own allocations come here. Those of the libraries stay unknown.
void *trace_malloc(size_t size) { return allocated(malloc(size), size, UNINITIALIZED); }
void *trace__Znwm(size_t size) { return trace_malloc(size); }
void *trace__Znam(size_t size) { return trace_malloc(size); }
void *trace_calloc(size_t n, size_t size) { return allocated(calloc(n, size), n * size, UNKNOWN); }
void *trace_realloc(void *old, size_t size) { return allocated(realloc(old, size), size, UNKNOWN); }

// Anyone may release a block, so these replace the library's.
void free(void *block) {
  release(block);
  __libc_free(block);
}

void *realloc(void *block, size_t size) {
  release(block);
  return __libc_realloc(block, size);
}
