//! Turns LLVM's crashes, hangs and runaway allocations on damaged input into exit status 2.

use std::cell::Cell;
use std::ffi::{CStr, c_char, c_int};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, Weak};
use std::thread::{self, ThreadId};
use std::time::Duration;

const FAILURE: c_int = 2;
const SIGNALS: [c_int; 6] =
    [libc::SIGSEGV, libc::SIGBUS, libc::SIGABRT, libc::SIGILL, libc::SIGFPE, libc::SIGTRAP];
const POLL: Duration = Duration::from_millis(20);

// Sound bitcode needs about a hundredth of the time and a tenth of the memory for each byte.
const BASE_TIME: Duration = Duration::from_secs(10);
const SECONDS_PER_BYTE: f64 = 15e-6;
const BASE_MEMORY: u64 = 512 << 20;
const MEMORY_PER_BYTE: u64 = 256;

static EARLIER_HANDLERS: OnceLock<[libc::sigaction; SIGNALS.len()]> = OnceLock::new();

thread_local! {
    /// The name of the input on which this thread is working.
    static INPUT: Cell<Option<*const str>> = const { Cell::new(None) };
}

/// Does nothing unless it is enabled.
#[derive(Clone)]
pub(super) struct Guard(Option<Arc<Mutex<Watchlist>>>);

struct Watchlist {
    /// The oldest first.
    jobs: Vec<Job>,
    memory_limit: u64,
}

struct Job {
    thread: ThreadId,
    input: String,
    /// Processor time, so that a busy machine fails nothing.
    time_left: Duration,
}

impl Guard {
    pub(super) fn new(is_enabled: bool) -> Self {
        Self(is_enabled.then(|| {
            install_handlers();
            let memory_limit = usage().1 + BASE_MEMORY;
            let list = Arc::new(Mutex::new(Watchlist { jobs: Vec::new(), memory_limit }));
            let watched = Arc::downgrade(&list);
            if let Err(cause) = thread::Builder::new().spawn(move || patrol(&watched)) {
                tracing::warn!("reading without limits on time and memory: {cause}");
            }
            list
        }))
    }

    /// Does work on an input of `size` bytes, within the time and memory that this size allows.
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

    /// Does work in which a crash is the input's fault.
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

fn patrol(list: &Weak<Mutex<Watchlist>>) {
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

/// The process's time in user code, and its peak memory in bytes.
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
    // The fault is ours. It recurs on return, and then meets the earlier handler.
    let position = SIGNALS.iter().position(|&handled| handled == signal);
    if let Some((earlier, position)) = EARLIER_HANDLERS.get().zip(position) {
        // SAFETY: this puts back what the system gave us.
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

fn fail_current_input(reason: &[u8]) {
    if let Some(input) = INPUT.get() {
        // SAFETY: `blame` clears the pointer before its borrow ends.
        fail(unsafe { &*input }, reason);
    }
}

/// Allocates nothing and takes no lock, since the heap may be in any state.
fn fail(input: &str, reason: &[u8]) -> ! {
    let message: [&[u8]; 5] = [
        b"error: ",
        input.as_bytes(),
        b": damaged or invalid bitcode: ",
        reason.trim_ascii(),
        b"; build the file again\n",
    ];
    // SAFETY: each piece is readable for its length.
    unsafe {
        for piece in message {
            libc::write(libc::STDERR_FILENO, piece.as_ptr().cast(), piece.len());
        }
        libc::_exit(FAILURE)
    }
}
