//! The sizes of libc's opaque types, for `sizeof(NAME)` in *models* (library function summaries).

use crate::program::Program;

/// A type's size in bytes on each OS, as `[32-bit, 64-bit]`. Where the size varies with the C
/// library or processor, the largest is listed, except for the case in `glibc_aarch64`.
#[derive(Debug)]
pub(crate) struct SystemType {
    pub name: &'static str,
    linux: [u32; 2],
    /// The size with glibc on AArch64, which pads some types.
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
    /// The size on the program's target. If `None`, a model's access extends to the object's end.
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
