//! The global allocator of `pdsan`. Out of memory, it prints one line and exits with status 2.

use std::alloc::{GlobalAlloc, Layout};
use std::ffi::{c_int, c_long};
use std::sync::atomic::{AtomicBool, Ordering};

use mimalloc::MiMalloc;

pub(crate) const REMEDY: &[u8] =
    b"give pdsan more (see `ulimit -v`), or a smaller part of the program\n";

/// Wraps mimalloc, since LLVM's freed modules leave the system allocator fragmented and slow.
/// Without the wrapper, a failed allocation would end in a backtrace and `SIGABRT`.
pub struct Allocator;

// SAFETY: every call is forwarded to mimalloc unchanged.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { MiMalloc.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { MiMalloc.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        granted(unsafe { MiMalloc.realloc(block, layout, size) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { MiMalloc.dealloc(block, layout) }
    }
}

/// Touches `bytes` of memory on another thread, so that later allocations find their pages mapped.
/// In a virtual machine, a page's first fault can cost as much as all the work done on the page.
pub(crate) fn prefault(bytes: usize) {
    const BLOCK: Layout = Layout::new::<[u8; 8 << 20]>();
    const PAGE: usize = 4096;
    const PURGE_DELAY: c_int = 15;
    unsafe extern "C" {
        fn mi_option_set_default(option: c_int, milliseconds: c_long);
    }
    // SAFETY: options may be set at any time. This one delays returning free memory to the OS.
    unsafe { mi_option_set_default(PURGE_DELAY, 5000) };
    // SAFETY: each block is written within its size, and freed once.
    let touch = move || unsafe {
        let blocks = (0..bytes / BLOCK.size()).map(|_| MiMalloc.alloc(BLOCK));
        for block in blocks.take_while(|block| !block.is_null()).collect::<Vec<_>>() {
            (0..BLOCK.size()).step_by(PAGE).for_each(|at| block.add(at).write_volatile(0));
            MiMalloc.dealloc(block, BLOCK);
        }
    };
    // If the thread cannot start, pages are simply mapped on first use.
    let _ = std::thread::Builder::new().spawn(touch);
}

#[inline]
fn granted(block: *mut u8) -> *mut u8 {
    if block.is_null() { exit_out_of_memory() } else { block }
}

#[cold]
pub(crate) fn exit_out_of_memory() -> ! {
    exit_with([b"out of memory; ", REMEDY])
}

/// Ends the process with an error and status 2. It allocates nothing and takes no lock, since the
/// heap may be in any state.
pub(crate) fn exit_with<'a>(message: impl IntoIterator<Item = &'a [u8]>) -> ! {
    static IS_EXITING: AtomicBool = AtomicBool::new(false);
    let is_first = !IS_EXITING.swap(true, Ordering::Relaxed);
    // SAFETY: each piece is readable for its length, and these calls are allowed in a signal handler.
    unsafe {
        if is_first {
            // On a terminal, the progress line must be erased first.
            let erase = if libc::isatty(libc::STDERR_FILENO) == 1 { "\r\x1b[2K" } else { "" };
            for piece in [erase.as_bytes(), b"error: "].into_iter().chain(message) {
                libc::write(libc::STDERR_FILENO, piece.as_ptr().cast(), piece.len());
            }
        } else {
            // Threads tend to fail together. Wait for the first to print its message and exit.
            libc::sleep(10);
        }
        libc::_exit(2)
    }
}
