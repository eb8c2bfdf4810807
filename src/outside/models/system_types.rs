//! The sizes of the C library's opaque types, which `sizeof(NAME)` gives to models.

use crate::program::Program;

/// Each pair is for 32-bit and 64-bit pointers, and is the largest among a system's C libraries
/// and processors, unless they are told apart here.
#[derive(Debug)]
pub(crate) struct SystemType {
    pub name: &'static str,
    linux: [u32; 2],
    /// glibc on AArch64 has some room to spare.
    glibc_aarch64: Option<u32>,
    apple: [u32; 2],
}

const fn sized(
    name: &'static str,
    linux: [u32; 2],
    glibc_aarch64: Option<u32>,
    apple: [u32; 2],
) -> SystemType {
    SystemType { name, linux, glibc_aarch64, apple }
}

pub(super) static ALL: [SystemType; 11] = [
    sized("pthread_mutex_t", [24, 40], Some(48), [44, 64]),
    sized("pthread_cond_t", [48, 48], None, [28, 48]),
    sized("pthread_rwlock_t", [32, 56], None, [128, 200]),
    sized("pthread_barrier_t", [20, 32], None, [0, 0]),
    sized("pthread_attr_t", [36, 56], Some(64), [40, 64]),
    sized("pthread_mutexattr_t", [4, 4], Some(8), [12, 16]),
    sized("pthread_rwlockattr_t", [8, 8], None, [16, 24]),
    sized("pthread_once_t", [4, 4], None, [8, 16]),
    sized("tm", [44, 56], None, [44, 56]),
    sized("sem_t", [16, 32], None, [4, 4]),
    sized("sigset_t", [128, 128], None, [4, 4]),
];

impl SystemType {
    /// `None` where it is not known, so that a region of this size reaches to the object's end.
    pub(crate) fn size(&self, program: &Program) -> Option<u32> {
        let has = |part| program.triple.contains(part);
        let width = usize::from(program.pointer_size == 8);
        let size = match self.glibc_aarch64 {
            _ if has("-apple-") => self.apple[width],
            _ if !has("-linux") || has("android") || has("x32") => return None,
            Some(size) if has("aarch64") && !has("musl") => size,
            _ => self.linux[width],
        };
        (size > 0).then_some(size)
    }
}
