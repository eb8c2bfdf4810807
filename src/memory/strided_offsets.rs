//! Strided intervals of byte offsets: where in an object a pointer may point, and which bytes an
//! access may touch.
//!
//! For `struct { int key, value; } a[4]`, `&a[i].value` has the offsets 4, 12, 20 and 28: those in
//! `0..32` that are congruent to 4 modulo 8.

use crate::program::{BitRange, Program, Step, TypeId};

/// A single byte offset, or all offsets in `low..high` congruent to `first` modulo `stride`.
///
/// The bounds are those of the array that the pointer was taken from, which C forbids arithmetic to
/// leave. Offsets are relative to an object's start, or to another pointer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Offsets {
    first: i32,
    /// The distance in bytes between consecutive offsets, or 0 if there is only one offset.
    stride: u32,
    low: i32,
    high: i32,
}

/// A sentinel for `low`: these offsets set no bounds, so the base pointer's bounds still apply.
const OPEN: i32 = i32::MIN;
/// A sentinel for `low`: the pointer may have left its array, as `container_of` makes it do.
const LOOSE: i32 = i32::MIN + 1;

impl Offsets {
    pub(crate) const ZERO: Self = Self { first: 0, stride: 0, low: OPEN, high: i32::MAX };
    pub(crate) const ANYWHERE: Self = Self { first: 0, stride: 1, low: LOOSE, high: i32::MAX };

    /// A step by an unknown number of bytes that stays within the current array.
    pub(crate) const ANY_BYTE: Self = Self { first: 0, stride: 1, low: OPEN, high: i32::MAX };

    fn new(first: i64, stride: u32, low: i64, high: i64) -> Self {
        let first = if stride == 0 { first } else { first.rem_euclid(stride.into()) };
        match (i32::try_from(first), i32::try_from(low)) {
            (Ok(first), Ok(low)) => {
                Self { first, stride, low, high: i32::try_from(high).unwrap_or(i32::MAX) }
            }
            _ => Self::ANYWHERE,
        }
    }

    fn unbounded(first: i64, stride: u32, low: i32) -> Self {
        Self::new(first, stride, low.into(), i64::MAX)
    }

    pub(crate) fn exactly(offset: i64) -> Self {
        Self::unbounded(offset, 0, if offset < 0 { LOOSE } else { OPEN })
    }

    /// The offsets of all elements of an array. `count` is 0 if the length is unknown.
    pub(crate) fn element(size: u32, count: u32) -> Self {
        Self::new(0, size, 0, array_end(size, count))
    }

    /// The offset of an object that is not in an array, bounded like an array of one element.
    pub(crate) fn alone(offset: i64, size: u32) -> Self {
        Self::new(offset, 0, offset, offset + i64::from(size))
    }

    /// One offset in an array that starts at `low` and has no known end.
    pub(crate) fn in_open_array(low: i64, offset: i64) -> Self {
        Self::new(offset, 0, low, i64::MAX)
    }

    pub(crate) fn of_step(program: &Program, step: Step) -> Self {
        match step {
            Step::Field(offset) => Self::exactly(offset.into()),
            Step::Member { offset, .. } => Self::exactly(offset.unwrap_or(0).into()),
            Step::Advance { index, size } => match program.integer(index) {
                Some(index) => Self::exactly(index.saturating_mul(size.into())),
                None => Self::unbounded(0, size, OPEN),
            },
            Step::Element { index, size, count } => {
                let high = array_end(size, count);
                match program.integer(index).map(|index| index.saturating_mul(size.into())) {
                    Some(offset) if (0..high).contains(&offset) => Self::new(offset, 0, 0, high),
                    Some(offset) => Self::exactly(offset),
                    None => Self::element(size, count),
                }
            }
        }
    }

    pub(crate) fn single(self) -> Option<i64> {
        (self.stride == 0).then_some(self.first.into())
    }

    pub(crate) fn stride(self) -> u32 {
        self.stride
    }

    pub(crate) fn meets(self, other: Self) -> bool {
        Extent::new(self, 1).overlaps(Extent::new(other, 1))
    }

    /// These offsets, repeated in every element of an unbounded array of `size`-byte elements.
    pub(crate) fn modulo(self, size: u32) -> Self {
        Self::unbounded(self.first.into(), gcd(self.stride, size), LOOSE)
    }

    /// Reduces these offsets to offsets within one array element of `size` bytes. Returns `None` if
    /// their position may differ from one element to the next.
    pub(crate) fn within_element(self, size: u32) -> Option<Self> {
        let end = i64::from(size);
        match self.single() {
            Some(offset) => (0..end).contains(&offset).then_some(self),
            None if self.is_bounded()
                && (0..end).contains(&self.low.into())
                && i64::from(self.high) <= end =>
            {
                Some(self)
            }
            None => {
                self.stride.is_multiple_of(size).then(|| Self::exactly(i64::from(self.first) % end))
            }
        }
    }

    /// Where a pointer at `self` is after this step of an address computation.
    pub(crate) fn after(self, program: &Program, step: Step) -> Self {
        // If a pointer that strides over array elements is used as a struct larger than the stride,
        // it points to an enclosing struct, as in `container_of`. So drop its bounds.
        let is_larger = |record: TypeId| program.types[record].size_bits / 8 > self.stride.into();
        match step {
            Step::Member { record, .. } if self.stride != 0 && is_larger(record) => {
                self.modulo(self.stride)
            }
            _ => self,
        }
        .then(Self::of_step(program, step))
    }

    pub(crate) fn is_bounded(self) -> bool {
        self.low > LOOSE
    }

    /// Whether the offsets stay in an array that begins at `start` and has no known end.
    pub(crate) fn is_in_open_array(self, start: i64) -> bool {
        i64::from(self.low) == start && self.high == i32::MAX
    }

    fn encloses(self, offset: i64) -> bool {
        self.is_bounded() && (i64::from(self.low)..i64::from(self.high)).contains(&offset)
    }

    /// Where a pointer at `self` is after moving by `step`.
    pub(crate) fn then(self, step: Self) -> Self {
        if step == Self::ZERO {
            return self;
        }
        if self == Self::ZERO {
            return step;
        }
        let start = i64::from(self.first);
        let first = start + i64::from(step.first);
        let stride = gcd(self.stride, step.stride);
        let in_own_array = Self::new(first, stride, self.low.into(), self.high.into());
        let loose = Self::unbounded(first, stride, LOOSE);
        if self.stride != 0 {
            let goes_back = step.low == LOOSE || step.is_bounded() && step.low < 0;
            let walks_bytes = step.low == OPEN && step.stride == 1 && self.stride > 1;
            return if goes_back || walks_bytes { loose } else { in_own_array };
        }
        if step.is_bounded() {
            // Keep the outer array's bounds, since programs walk nested arrays as one flat array.
            let low = start + i64::from(step.low);
            let high = if step.high == i32::MAX { i64::MAX } else { start + i64::from(step.high) };
            let inner = Self::new(first, stride, low, high);
            return if self.encloses(low) { in_own_array } else { inner };
        }
        let stays = match step.stride {
            0 => self.encloses(first) || self.low == OPEN && step.low == OPEN,
            _ => {
                step.low == OPEN && (!self.is_bounded() || step.first == 0 || self.encloses(first))
            }
        };
        if stays { in_own_array } else { loose }
    }

    /// The offsets reached by repeating this step any number of times, as `p += 8` in a loop does.
    pub(crate) fn repeated(self) -> Self {
        let low = if self.low == OPEN { OPEN } else { LOOSE };
        Self::unbounded(0, gcd(self.stride, self.first.unsigned_abs()), low)
    }

    /// A superset of both sets. Ascending chains are short: a stride only shrinks to a divisor.
    pub(crate) fn join(self, other: Self) -> Self {
        let stride = gcd(gcd(self.stride, other.stride), self.first.abs_diff(other.first));
        if (self.low, self.high) == (other.low, other.high) {
            Self::new(self.first.into(), stride, self.low.into(), self.high.into())
        } else {
            Self::unbounded(self.first.into(), stride, LOOSE)
        }
    }

    /// The canonical form for offsets from an object's start, where no base pointer gives bounds.
    pub(crate) fn absolute(self) -> Self {
        match (self.is_bounded(), self.stride) {
            (true, _) => self,
            (false, 0) => Self { low: OPEN, ..self },
            (false, _) => Self { low: LOOSE, ..self },
        }
    }
}

/// The bytes that an access may touch: `size` bytes, starting at any of `offsets`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Extent {
    pub offsets: Offsets,
    /// In bytes. [`Extent::ONWARD`] means up to the end of the array, or else of the object.
    pub size: u32,
    pub bits: Option<BitRange>,
}

impl Extent {
    pub(crate) const ONWARD: u32 = u32::MAX;
    pub(crate) const EVERYTHING: Self = Self::new(Offsets::ANYWHERE, Self::ONWARD);

    pub(crate) const fn new(offsets: Offsets, size: u32) -> Self {
        Self { offsets, size, bits: None }
    }

    /// The `size` bytes at offset 0, or all bytes from offset 0 on if the size is unknown.
    pub(crate) fn of_size(size: Option<i64>) -> Self {
        let size = size.and_then(|size| u32::try_from(size).ok());
        Self::new(Offsets::ZERO, size.unwrap_or(Self::ONWARD))
    }

    /// The smallest extent that contains the bits `start..end`.
    pub(crate) fn of_bits(start: i64, end: i64) -> Self {
        let first = start / 8;
        let extent = Self::of_size(Some((end - 1) / 8 + 1 - first)).from(Offsets::exactly(first));
        let is_whole_bytes = start % 8 == 0 && end % 8 == 0;
        match u8::try_from(end - start) {
            Ok(len) if !is_whole_bytes => {
                Self { bits: Some(BitRange { start: (start % 8) as u8, len }), ..extent }
            }
            _ => extent,
        }
    }

    /// Makes this pointer-relative extent object-relative, given the pointer's offset `base`.
    pub(crate) fn from(self, base: Offsets) -> Self {
        let offsets = base.then(self.offsets);
        // An access larger than the whole array must be to the enclosing struct: drop the bounds.
        let length = i64::from(offsets.high) - i64::from(offsets.low);
        let is_around = offsets.stride != 0
            && offsets.is_bounded()
            && self.size != Self::ONWARD
            && i64::from(self.size) > length;
        Self { offsets: if is_around { offsets.modulo(offsets.stride) } else { offsets }, ..self }
    }

    /// This extent of a struct, repeated in every element of an array of `size`-byte structs.
    pub(crate) fn in_any_element(self, size: u32) -> Self {
        Self { offsets: self.offsets.modulo(size), size: self.size.min(size), bits: None }
    }

    /// The canonical form of an extent that counts from an object's start.
    pub(crate) fn absolute(self) -> Self {
        let offsets = match self.offsets.single() {
            Some(offset) if self.size != Self::ONWARD => Offsets::exactly(offset),
            _ => self.offsets,
        };
        Self { offsets: offsets.absolute(), ..self }
    }

    /// The half-open range of bits touched, if both the offset and the size are known exactly.
    pub(crate) fn exact_bits(self) -> Option<(i64, i64)> {
        (self.offsets.stride == 0 && self.size != Self::ONWARD).then(|| self.hull_bits())
    }

    /// The first bit that may be touched, and the one after the last.
    pub(crate) fn hull_bits(self) -> (i64, i64) {
        let Offsets { first, stride, low, high } = self.offsets;
        let (first, low) = (i64::from(first) * 8, i64::from(low) * 8);
        let high = if high == i32::MAX { i64::MAX } else { i64::from(high) * 8 };
        match (stride, self.size, self.bits) {
            (0, Self::ONWARD, _) => (first, high),
            (0, _, Some(bits)) => {
                let start = first + i64::from(bits.start);
                (start, start + i64::from(bits.len))
            }
            (0, size, None) => (first, first + i64::from(size) * 8),
            _ => (low, high),
        }
    }

    pub(crate) fn overlaps(self, other: Self) -> bool {
        let ((start, end), (other_start, other_end)) = (self.hull_bits(), other.hull_bits());
        if end <= other_start || other_end <= start {
            return false;
        }
        // If one extent's array is shorter than the other extent's stride, treat that array as a
        // single contiguous range.
        let misses = |array: Self, other: Self| {
            let Offsets { stride, low, high, .. } = array.offsets;
            let length = u32::try_from(i64::from(high) - i64::from(low)).unwrap_or(u32::MAX);
            stride != 0
                && array.offsets.is_bounded()
                && length < other.offsets.stride
                && !Self::new(Offsets::exactly(low.into()), length).overlaps(other)
        };
        if misses(self, other) || misses(other, self) {
            return false;
        }
        let period = i64::from(gcd(self.offsets.stride, other.offsets.stride));
        if period == 0 {
            return true;
        }
        let gap =
            (i64::from(other.offsets.first) - i64::from(self.offsets.first)).rem_euclid(period);
        gap < self.size.into() || period - gap < other.size.into()
    }

    pub(crate) fn covers(self, other: Self) -> bool {
        let (other_start, other_end) = other.hull_bits();
        self.exact_bits().is_some_and(|(start, end)| start <= other_start && other_end <= end)
    }

    /// For a `memcpy` that reads the bytes `window`: the part of this extent that is copied,
    /// relative to the start of the window.
    pub(crate) fn seen_through(self, window: Self) -> Self {
        let first = i64::from(self.offsets.first) - i64::from(window.offsets.first);
        let limit = if window.size == Self::ONWARD { i64::MAX } else { window.size.into() };
        match gcd(self.offsets.stride, window.offsets.stride) {
            0 => {
                let end =
                    if self.size == Self::ONWARD { limit } else { first + i64::from(self.size) };
                let start = first.max(0);
                Self::of_size(Some(end.min(limit) - start)).from(Offsets::exactly(start))
            }
            stride if first.rem_euclid(stride.into()) + i64::from(self.size) > stride.into() => {
                Self::of_size(Some(limit))
            }
            stride => Self::new(Offsets::new(first, stride, 0, limit), self.size),
        }
    }
}

fn array_end(size: u32, count: u32) -> i64 {
    if count == 0 { i64::MAX } else { i64::from(size).saturating_mul(count.into()) }
}

fn gcd(mut a: u32, mut b: u32) -> u32 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bytes(offset: i64, size: u32) -> Extent {
        Extent::new(Offsets::exactly(offset), size)
    }

    fn element_of(start: i64, size: u32, count: i64) -> Offsets {
        Offsets::exactly(start).then(Offsets::new(0, size, 0, i64::from(size) * count))
    }

    #[test]
    fn an_index_stays_in_its_array_and_its_field() {
        let second_fields = Extent::new(element_of(8, 16, 4).then(Offsets::exactly(8)), 8);
        let hit: Vec<i64> = (0..11)
            .map(|word| word * 8)
            .filter(|&at| second_fields.overlaps(bytes(at, 8)))
            .collect();
        assert_eq!(hit, [16, 32, 48, 64]);
    }

    #[test]
    fn container_of_leaves_the_array() {
        let container = element_of(8, 16, 4).then(Offsets::exactly(-8));
        assert!(Extent::new(container, 8).overlaps(bytes(0, 8)));
    }

    #[test]
    fn a_copy_keeps_fields_apart() {
        assert_eq!(bytes(24, 8).seen_through(bytes(16, 32)), bytes(8, 8));
        let of_element = bytes(40, 8).seen_through(Extent::new(element_of(0, 16, 4), 16));
        assert!(of_element.overlaps(bytes(8, 8)) && !of_element.overlaps(bytes(0, 8)));
    }

    #[test]
    fn bit_fields_of_one_byte_are_apart() {
        let (low, high) = (Extent::of_bits(8, 11), Extent::of_bits(11, 16));
        assert!(!low.overlaps(high) && !low.covers(bytes(1, 1)) && bytes(1, 1).covers(high));
    }
}
