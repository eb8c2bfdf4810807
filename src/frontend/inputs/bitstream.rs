//! The outermost layer of bitcode: where modules start and end, and which LLVM wrote them.

use crate::frontend::error::Cause;
use crate::frontend::llvm;

const MAGIC: &[u8] = b"BC\xc0\xde";
/// Apple's targets put a header with an offset and a size before the bitcode.
const WRAPPER: &[u8] = b"\xde\xc0\x17\x0b";
const BLOCK_HEADER_BYTES: usize = 8;
const MODULE_BLOCK: u32 = 8;
const IDENTIFICATION_BLOCK: u32 = 13;
const STRING_TABLE_BLOCK: u32 = 23;

pub(super) fn is_bitcode(bytes: &[u8]) -> bool {
    bytes.starts_with(MAGIC) || bytes.starts_with(WRAPPER)
}

/// Splits bitcode into one standalone file per module. There may be several: a linker concatenates
/// embedded bitcode, and a split ThinLTO object has two modules that share one string table.
pub(super) fn split(mut rest: &[u8]) -> Result<Vec<Vec<u8>>, Cause> {
    let cut_off = || Cause::Damaged("it is cut off".to_owned());
    let mut modules: Vec<Vec<u8>> = Vec::new();
    let mut finished = 0;
    let mut identification: &[u8] = &[];
    while let Some(header) = word(rest, 0) {
        let len = if rest.starts_with(WRAPPER) {
            word(rest, 8).ok_or_else(cut_off)?.max(1) as usize
        } else if rest.starts_with(MAGIC) {
            finished = modules.len();
            MAGIC.len()
        } else if rest[0] == 0 || rest[0] == b'\n' {
            // Padding.
            1
        } else if header & 3 == 1 {
            let len = BLOCK_HEADER_BYTES + 4 * word(rest, 4).ok_or_else(cut_off)? as usize;
            let block = rest.get(..len).ok_or_else(cut_off)?;
            match header >> 2 & 0xff {
                IDENTIFICATION_BLOCK => {
                    check_producer(block)?;
                    identification = block;
                }
                MODULE_BLOCK => {
                    modules.push([MAGIC, std::mem::take(&mut identification), block].concat())
                }
                STRING_TABLE_BLOCK => {
                    const MAX_SHARERS: usize = 1000;
                    if modules.len() - finished > MAX_SHARERS {
                        return Err(Cause::Damaged(
                            "too many modules share one string table".to_owned(),
                        ));
                    }
                    modules[finished..].iter_mut().for_each(|module| module.extend(block));
                    finished = modules.len();
                }
                _ => {}
            }
            len
        } else {
            return Err(Cause::Damaged("it has stray bytes between its blocks".to_owned()));
        };
        rest = rest.get(len..).ok_or_else(cut_off)?;
    }
    if modules.is_empty() || finished < modules.len() || !identification.is_empty() {
        return Err(cut_off());
    }
    Ok(modules)
}

fn word(bytes: &[u8], offset: usize) -> Option<u32> {
    Some(u32::from_le_bytes(*bytes.get(offset..)?.first_chunk()?))
}

/// Whether a module from [`split`] was written by the same major LLVM version that pdsan uses.
pub(super) fn is_current(module: &[u8]) -> bool {
    module.strip_prefix(MAGIC).and_then(release) == Some(llvm::major_version())
}

/// Rejects bitcode from a newer LLVM, which our LLVM might silently misread.
fn check_producer(identification: &[u8]) -> Result<(), Cause> {
    let reader = llvm::major_version();
    match release(identification) {
        Some(producer) if producer > reader => Err(Cause::Newer { producer, reader }),
        _ => Ok(()),
    }
}

fn release(identification: &[u8]) -> Option<u32> {
    producer(identification)?.strip_prefix("LLVM")?.split_once('.')?.0.parse().ok()
}

/// The producer string at the start of an identification block, such as `LLVM22.1.2`.
fn producer(block: &[u8]) -> Option<String> {
    const CHAR6: &[u8; 64] = b"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._";
    const ABBREVIATION_ID_BITS: usize = 5;
    /// The size of the abbreviation definition (an array of char6) that precedes the string.
    const DEFINITION_BITS: usize = 27;
    const UNABBREVIATED: u32 = 3;
    let mut bits = Bits { bytes: block, position: 8 * BLOCK_HEADER_BYTES + DEFINITION_BITS };
    let is_abbreviated = bits.fixed(ABBREVIATION_ID_BITS)? != UNABBREVIATED;
    if !is_abbreviated {
        let _record_code = bits.variable()?;
    }
    let len = bits.variable()?;
    let character = |_| match is_abbreviated {
        true => Some(CHAR6[bits.fixed(6)? as usize].into()),
        false => char::from_u32(bits.variable()?),
    };
    (0..len).map(character).collect()
}

struct Bits<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl Bits<'_> {
    fn fixed(&mut self, width: usize) -> Option<u32> {
        let start = self.position;
        self.position += width;
        (start..self.position).rev().try_fold(0, |value, bit| {
            Some(value << 1 | u32::from(self.bytes.get(bit / 8)? >> (bit % 8) & 1))
        })
    }

    /// Reads a VBR6 integer: groups of five bits, each with a sixth that says whether more follow.
    fn variable(&mut self) -> Option<u32> {
        let mut value = 0;
        for shift in (0..30).step_by(5) {
            let group = self.fixed(6)?;
            value |= (group & 31) << shift;
            if group < 32 {
                return Some(value);
            }
        }
        None
    }
}
