//! Turns LLVM's crashes, hangs and runaway allocations on damaged input into exit status 2.

use std::cell::Cell;
use std::ffi::{CStr, c_char, c_int, c_void};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, Weak};
use std::thread::{self, ThreadId};
use std::time::Duration;

use crate::allocator::{REMEDY, exit_out_of_memory, exit_with};

const SIGNALS: [c_int; 6] =
    [libc::SIGSEGV, libc::SIGBUS, libc::SIGABRT, libc::SIGILL, libc::SIGFPE, libc::SIGTRAP];
const POLL: Duration = Duration::from_millis(20);

// Limits for reading one input. Valid bitcode uses about 1% of this time and 10% of this memory.
const BASE_TIME: Duration = Duration::from_secs(10);
const SECONDS_PER_BYTE: f64 = 15e-6;
const BASE_MEMORY: u64 = 512 << 20;
const MEMORY_PER_BYTE: u64 = 256;

static EARLIER_HANDLERS: OnceLock<[libc::sigaction; SIGNALS.len()]> = OnceLock::new();

// These are C++ functions, declared here because LLVM's C API cannot report a failed allocation.
unsafe extern "C" {
    #[link_name = "_ZN4llvm31install_bad_alloc_error_handlerEPFvPvPKcbES0_"]
    fn install_bad_alloc_error_handler(
        handler: extern "C" fn(*mut c_void, *const c_char, bool),
        data: *mut c_void,
    );
    /// `std::set_new_handler`. Without a handler, a failed `operator new` throws into Rust code.
    #[link_name = "_ZSt15set_new_handlerPFvvE"]
    fn set_new_handler(handler: extern "C" fn()) -> Option<extern "C" fn()>;
}

thread_local! {
    /// The name of the input on which this thread is working.
    static INPUT: Cell<Option<*const str>> = const { Cell::new(None) };
}

/// Signal handlers and a watchdog thread that blame LLVM's failures on the input being read.
/// A guard that is not enabled does nothing.
#[derive(Clone)]
pub(super) struct Guard(Option<Arc<Mutex<Watchlist>>>);

struct Watchlist {
    /// The inputs being read, oldest first.
    jobs: Vec<Job>,
    memory_limit: u64,
}

struct Job {
    thread: ThreadId,
    input: String,
    /// Measured in CPU time, so that a busy machine causes no false timeout.
    time_left: Duration,
}

impl Guard {
    pub(super) fn new(is_enabled: bool) -> Self {
        Self(is_enabled.then(|| {
            install_handlers();
            let memory_limit = usage().1 + BASE_MEMORY;
            let list = Arc::new(Mutex::new(Watchlist { jobs: Vec::new(), memory_limit }));
            let watched = Arc::downgrade(&list);
            if let Err(cause) = thread::Builder::new().spawn(move || watchdog(&watched)) {
                tracing::warn!("reading without limits on time and memory: {cause}");
            }
            list
        }))
    }

    pub(super) fn is_enabled(&self) -> bool {
        self.0.is_some()
    }

    /// Runs `work` on an input of `size` bytes, under time and memory limits that grow with `size`.
    pub(super) fn watch<T>(&self, input: &str, size: usize, work: impl FnOnce() -> T) -> T {
        let Some(list) = &self.0 else { return work() };
        let thread = thread::current().id();
        let time_left = BASE_TIME + Duration::from_secs_f64(SECONDS_PER_BYTE * size as f64);
        let mut open = lock(list);
        open.memory_limit += MEMORY_PER_BYTE * size as u64;
        open.jobs.push(Job { thread, input: input.to_owned(), time_left });
        drop(open);
        let result = self.blame(input, work);
        lock(list).jobs.retain(|job| job.thread != thread);
        result
    }

    /// Runs `work`, and reports any crash during it as corruption of `input`.
    pub(super) fn blame<T>(&self, input: &str, work: impl FnOnce() -> T) -> T {
        struct Reset;
        impl Drop for Reset {
            fn drop(&mut self) {
                INPUT.set(None);
            }
        }
        let _reset = Reset;
        INPUT.set(self.0.is_some().then_some(input));
        work()
    }
}

fn lock(list: &Mutex<Watchlist>) -> MutexGuard<'_, Watchlist> {
    list.lock().unwrap_or_else(PoisonError::into_inner)
}

fn watchdog(list: &Weak<Mutex<Watchlist>>) {
    let mut earlier = usage().0;
    while let Some(list) = list.upgrade() {
        thread::sleep(POLL);
        let (time, memory) = usage();
        let mut list = lock(&list);
        let share = time.saturating_sub(earlier) / list.jobs.len().max(1) as u32;
        earlier = time;
        if let Some(oldest) = list.jobs.first().filter(|_| memory > list.memory_limit) {
            fail(&oldest.input, b"reading it takes far more memory than its size explains");
        }
        for job in &mut list.jobs {
            job.time_left = job.time_left.saturating_sub(share);
            if job.time_left.is_zero() {
                fail(&job.input, b"reading it takes far longer than its size explains");
            }
        }
    }
}

/// The process's user CPU time, and its peak memory in bytes.
fn usage() -> (Duration, u64) {
    // SAFETY: zeroes are a valid `rusage`, and the call only fills it in.
    let usage = unsafe {
        let mut usage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_SELF, &mut usage);
        usage
    };
    let time = Duration::new(usage.ru_utime.tv_sec as u64, usage.ru_utime.tv_usec as u32 * 1000);
    let unit = if cfg!(target_vendor = "apple") { 1 } else { 1024 };
    (time, usage.ru_maxrss as u64 * unit)
}

fn install_handlers() {
    // SAFETY: the handlers make only calls that are allowed in a signal handler. They run on the
    // alternate stack that Rust gives each thread, and so survive a stack overflow.
    EARLIER_HANDLERS.get_or_init(|| unsafe {
        inkwell::support::error_handling::install_fatal_error_handler(on_fatal_error);
        install_bad_alloc_error_handler(on_failed_allocation, std::ptr::null_mut());
        set_new_handler(on_failed_new);
        let mut action: libc::sigaction = std::mem::zeroed();
        action.sa_sigaction = on_signal as extern "C" fn(c_int) as usize;
        action.sa_flags = libc::SA_ONSTACK;
        SIGNALS.map(|signal| {
            let mut earlier = std::mem::zeroed();
            libc::sigaction(signal, &action, &mut earlier);
            earlier
        })
    });
}

extern "C" fn on_signal(signal: c_int) {
    fail_current_input(b"LLVM crashed on it");
    // No input is being read, so this is a bug in pdsan. The signal recurs on return, and then
    // goes to the handler that was installed before ours.
    let position = SIGNALS.iter().position(|&handled| handled == signal);
    if let Some((earlier, position)) = EARLIER_HANDLERS.get().zip(position) {
        // SAFETY: this restores the action that `sigaction` returned earlier.
        unsafe {
            libc::sigaction(signal, &earlier[position], std::ptr::null_mut());
            if earlier[position].sa_sigaction == libc::SIG_DFL {
                libc::raise(signal);
            }
        }
    }
}

extern "C" fn on_fatal_error(reason: *const c_char) {
    // SAFETY: LLVM passes a C string.
    let reason = unsafe { CStr::from_ptr(reason) }.to_bytes();
    fail_current_input(reason);
    fail("the input", reason);
}

extern "C" fn on_failed_allocation(_: *mut c_void, _: *const c_char, _: bool) {
    on_failed_new();
}

/// Ends the process, since LLVM has run out of memory.
pub extern "C" fn on_failed_new() {
    let Some(input) = INPUT.get() else { exit_out_of_memory() };
    // SAFETY: `blame` clears the pointer before its borrow ends.
    let input = unsafe { &*input }.as_bytes();
    // A damaged length field in the file also makes LLVM ask for too much memory.
    exit_with([input, b": out of memory while reading it; unless it is damaged, ", REMEDY])
}

fn fail_current_input(reason: &[u8]) {
    if let Some(input) = INPUT.get() {
        // SAFETY: `blame` clears the pointer before its borrow ends.
        fail(unsafe { &*input }, reason);
    }
}

fn fail(input: &str, reason: &[u8]) -> ! {
    let reason = reason.trim_ascii();
    exit_with([
        input.as_bytes(),
        b": damaged or invalid bitcode: ",
        reason,
        b"; build the file again\n",
    ])
}
