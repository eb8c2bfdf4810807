// Linked into an instrumented program. It knows who last wrote each byte of each variable, and
// logs to a file in `trace_folder`: every call edge and branch edge, every store that ran, every
// store that was read, and a sample of the reads with their stacks.
//
// An ifunc's resolver runs before the C library is ready, so tracing uses little but system calls.
#define _GNU_SOURCE
#include <fcntl.h>
#include <malloc.h>
#include <sched.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

typedef uint32_t u32;
typedef uint64_t u64;

// A writer is a site, or one of these.
enum { UNKNOWN, INITIAL, UNINITIALIZED, PARAMETER, EXTERNAL };
enum { HEAP = 1u << 31, NODES = 1 << 26, HISTORY = 1 << 24, PAGE = 1 << 12, DEPTH = 1 << 16 };
enum { SITES = 1 << 24, LOG_SIZE = 1 << 30, GIVEN_BYTES = 256 };

struct byte {
  u32 object; // a variable, or HEAP and the stack that allocated it; 0 if nothing is known
  u32 offset, writer, time;
  uint8_t value;
  uint8_t bits;     // those that the writer wrote
  uint8_t is_given; // outside code has had its address since, and may have written the same value
  uint8_t thread;   // for a local, the one that owns it
};

struct slot { u64 key, value; };
static struct table { struct slot *slots; u64 size, used; } pages, stacks, counts, edges, results;

// What the log says of each store already, and whether its value is to be spoilt.
enum { RAN = 1, READ = 2, PERHAPS_READ = 4, POISONED = 8 };
static uint8_t *fates;

// A stack is a site and the stack below it.
static struct { u32 below, site; char is_logged, is_branch, has_loaded; } *nodes;
static u32 node_count;

// Where the latest loads and stores happened.
static struct event { u32 stack, thread; } *history;
static u32 now;

static __thread struct frame { u32 below, call, locals; } *frames;
static __thread struct { char *start; u64 size; } *locals;
static __thread u32 depth, local_count, thread;
static u32 thread_count;

// How many stacks are logged for each pair of a branch edge and the call of its function.
static u64 stacks_per_edge = -1;

// The log is a mapped file, so that it is whole however the program ends.
static char *log_end, *log_limit;
// A forked child finds this page zeroed, and leaves the log to its parent.
static char *is_logging;

extern const char trace_folder[];
void trace_globals(void);
void trace_thread_locals(void);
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

static struct slot *find(struct table *table, u64 key) {
  for (u64 at = mix(key);; at++) {
    struct slot *slot = &table->slots[at & (table->size - 1)];
    if (!slot->key || slot->key == key) return slot;
  }
}

static void grow(struct table *table) {
  struct table old = *table;
  table->size = old.size ? 4 * old.size : PAGE;
  table->slots = reserve(table->size * sizeof(struct slot));
  for (u64 at = 0; at < old.size; at++)
    if (old.slots[at].key) *find(table, old.slots[at].key) = old.slots[at];
  if (old.size) munmap(old.slots, old.size * sizeof(struct slot));
}

// The value is zero at first, and stays in its place until the next lookup.
static u64 *lookup(struct table *table, u64 key) {
  if (2 * table->used >= table->size) grow(table);
  struct slot *slot = find(table, ++key);
  table->used += !slot->key;
  slot->key = key;
  return &slot->value;
}

static u64 pair(u32 high, u32 low) { return (u64)high << 32 | low; }

static struct byte *shadow(const char *address) {
  static u64 last_page = -1, *entry;
  u64 page = (u64)address / PAGE;
  if (page != last_page) entry = lookup(&pages, last_page = page);
  if (!*entry) *entry = (u64)reserve(PAGE * sizeof(struct byte));
  return (struct byte *)*entry + (u64)address % PAGE;
}

static char *put_text(char *out, const char *text) {
  while (*text) *out++ = *text++;
  return out;
}

static char *put_number(char *out, u64 number) {
  if (number > 9) out = put_number(out, number / 10);
  *out = '0' + number % 10;
  return out + 1;
}

static void log_line(const char *kind, const u64 *numbers, u64 count) {
  if (!*is_logging) return;
  if (log_end + PAGE > log_limit) fail("the log is too long");
  log_end = put_text(log_end, kind);
  for (u64 i = 0; i < count; i++) log_end = put_number(put_text(log_end, " "), numbers[i]);
  *log_end++ = '\n';
}
#define LOG(kind, ...) log_line(kind, (u64[]){__VA_ARGS__}, sizeof (u64[]){__VA_ARGS__} / sizeof(u64))

static u32 push(u32 below, u32 site) {
  u64 *node = lookup(&stacks, pair(below, site));
  if (!*node) {
    *node = ++node_count;
    if (node_count == NODES) fail("the workload is too large");
    nodes[*node].below = below;
    nodes[*node].site = site;
  }
  return *node;
}

static u32 logged(u32 stack) {
  for (u32 at = stack; at && !nodes[at].is_logged; at = nodes[at].below) {
    nodes[at].is_logged = 1;
    LOG("stack", at, nodes[at].below, nodes[at].site);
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

// The lock may be taken again by its holder, which so keeps it across an atomic access.
static char is_locked;
static __thread u32 holds;

void trace_lock(void) {
  if (!holds++)
    while (__atomic_test_and_set(&is_locked, __ATOMIC_ACQUIRE)) sched_yield();
}

void trace_unlock(void) {
  if (holds == 1) __atomic_clear(&is_locked, __ATOMIC_RELEASE);
  holds--;
}

static void unlock(int *unused) { trace_unlock(); }
#define LOCKED __attribute__((cleanup(unlock))) int held = (trace_lock(), 0)

static void start_process(void) {
  if (nodes) return;
  nodes = reserve(NODES * sizeof *nodes);
  fates = reserve(SITES);
  history = reserve(HISTORY * sizeof *history);
  is_logging = reserve(PAGE);
  *is_logging = 1;
  madvise(is_logging, PAGE, MADV_WIPEONFORK);

  char path[2 * PAGE];
  *put_number(put_text(put_text(path, trace_folder), "/"), getpid()) = 0;
  int file = open(path, O_RDWR | O_CREAT | O_TRUNC, 0600);
  if (file < 0 || ftruncate(file, LOG_SIZE)) fail("cannot make the log");
  log_end = mmap(0, LOG_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  if (log_end == MAP_FAILED) fail("cannot map the log");
  madvise(log_end, LOG_SIZE, MADV_RANDOM);
  log_limit = log_end + LOG_SIZE;
  close(file);
  trace_globals();
}

static void start_thread(void) {
  start_process();
  thread = thread_count++ % 255 + 1;
  frames = reserve(DEPTH * sizeof *frames);
  locals = reserve(4 * DEPTH * sizeof *locals);
  trace_thread_locals();
}

__attribute__((constructor(101))) static void read_settings(void) {
  start_process();
  char *limit = getenv("TRACE_STACKS_PER_EDGE"), *sites = getenv("TRACE_POISON");
  if (limit) stacks_per_edge = atol(limit);
  while (sites && *sites) fates[strtol(sites, &sites, 10)] |= POISONED;
}

void trace_global(u32 variable, char *start, u64 size) { create(variable, start, size, INITIAL, 0); }

void trace_thread_local(u32 variable, char *start, u64 size) {
  create(variable, start, size, INITIAL, thread);
}

u32 trace_enter(u32 entry) {
  LOCKED;
  if (!thread) start_thread();
  if (depth == DEPTH) fail("the stack is too deep");
  u32 below = calling_stack();
  if (!(*lookup(&edges, pair(nodes[below].site, entry)))++) {
    u32 stack = logged(push(below, entry));
    LOG("enter", stack);
  }
  frames[depth] = (struct frame){below, 0, local_count};
  return depth++;
}

// A call that returns an address in a block may be one of the program's own allocator.
void trace_leave(u32 frame, char *result) {
  LOCKED;
  unwind_to(frame);
  u32 object = result ? shadow(result)->object : 0, call = nodes[frames[frame].below].site;
  if (object >= HEAP && call && !(*lookup(&results, pair(object, call)))++)
    LOG("result", object - HEAP, call);
}

// The site is one on the edge, or the first after it.
void trace_branch(u32 frame, u32 site) {
  LOCKED;
  unwind_to(frame + 1);
  u32 below = frames[frame].below;
  u64 *logged_stacks = lookup(&edges, pair(nodes[below].site, site));
  if (*logged_stacks >= stacks_per_edge) return;
  u32 stack = push(below, site);
  if (nodes[stack].is_branch) return;
  nodes[stack].is_branch = 1;
  ++*logged_stacks;
  logged(stack);
  LOG("branch", stack);
}

// Site 0 is a call whose callees start stacks of their own.
void trace_call(u32 frame, u32 site) {
  LOCKED;
  unwind_to(frame + 1);
  frames[frame].call = site;
}

// A local is new each time that its declaration is reached.
void trace_declare(u32 variable, char *start, u64 size, u32 writer) {
  LOCKED;
  create(variable, start, size, writer, thread);
}

void trace_local(u32 variable, char *start, u64 size, u32 writer) {
  if (local_count == 4 * DEPTH) fail("too many locals");
  locals[local_count].start = start;
  locals[local_count++].size = size;
  trace_declare(variable, start, size, writer);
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
  if (!(fates[site] & RAN)) LOG("store", site);
  fates[site] |= RAN;
  for (u64 i = 0; i < size; i++) {
    if (fates[site] & POISONED) address[i] ^= bits_of_byte(bits, i);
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
    if (!(fates[byte->writer] & fate)) LOG("use", byte->writer, site, byte->is_given);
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

// Up to 8 loaded bytes around one: their value, their width, and that byte's place among them.
static struct window { u64 value, width, place; } window(const char *address, u64 size, u64 index) {
  u64 past_boundary = shadow(address + index)->offset % 8;
  u64 from = size > 8 && index > past_boundary ? index - past_boundary : 0;
  u64 length = size - from < 8 ? size - from : 8, value = 0;
  for (u64 i = 0; i < length; i++) value |= (u64)(uint8_t)address[from + i] << 8 * i;
  return (struct window){value, 8 * length, 8 * (index - from)};
}

void trace_load(u32 frame, u32 site, char *address, u64 size, u64 bits) {
  LOCKED;
  u32 stack = record(frame, site);
  log_sources(site, address, size, bits);
  if (!stack || !size || !bits) return;
  u32 is_first = !nodes[stack].has_loaded;
  nodes[stack].has_loaded = 1;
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
  u64 count = ++*lookup(&counts, mix(mix(pair(site, writer)) + kind));
  if (count & (count - 1) || __builtin_ctzll(count) % 2) return;

  u32 gap = writer == UNKNOWN || writer == EXTERNAL ? 0 : now - byte->time - 1;
  u32 after_write = between(byte, gap);
  u32 later = between(byte, gap ? 1 + random_below(gap < HISTORY ? gap : HISTORY - 1) : 0);
  u32 is_heap = byte->object >= HEAP, object = is_heap ? logged(byte->object - HEAP) : byte->object;
  u32 bit = __builtin_ctz(traced ? traced : read);
  u32 is_foreign = byte->thread && byte->thread != thread;
  u32 above = byte->thread ? frames_above(address + index) : 0;
  struct window loaded = window(address, size, index);
  logged(stack);
  LOG("read", stack, is_heap, object, 8 * (u64)byte->offset + bit, 8 * index + bit, writer,
      byte->is_given, is_foreign, is_first, after_write, later, above, loaded.value, loaded.width,
      loaded.place);
}

static void *allocated(void *block, u64 size, u32 writer) {
  LOCKED;
  if (block) create(HEAP | calling_stack(), block, size, writer, 0);
  return block;
}

static void release(void *block) {
  if (!block || !nodes) return;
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
