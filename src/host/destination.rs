//! An array for results, which a C caller need not have initialised.

use std::mem::MaybeUninit;
use std::ptr;

/// Room for numbers that can be written but not read.
///
/// It only ever stores numbers, so an array that was initialised stays so.
#[derive(Default)]
pub(crate) struct Destination<'a>(&'a mut [MaybeUninit<f64>]);

impl<'a> From<&'a mut [MaybeUninit<f64>]> for Destination<'a> {
    fn from(room: &'a mut [MaybeUninit<f64>]) -> Self {
        Self(room)
    }
}

impl<'a> From<&'a mut [f64]> for Destination<'a> {
    fn from(values: &'a mut [f64]) -> Self {
        // SAFETY: the layouts agree, and no method stores anything but a number.
        Self(unsafe { &mut *(ptr::from_mut(values) as *mut [MaybeUninit<f64>]) })
    }
}

impl<'a> Destination<'a> {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// The same room, for a shorter while.
    pub fn reborrow(&mut self) -> Destination<'_> {
        Destination(self.0)
    }

    /// Pieces of `length` numbers, of which the last may be shorter.
    pub fn chunks(self, length: usize) -> impl Iterator<Item = Self> {
        self.0.chunks_mut(length.max(1)).map(Self)
    }

    /// Writes `values` from the place `first` on.
    #[inline(always)]
    pub fn write_at(&mut self, first: usize, values: &[f64]) {
        let room = &mut self.0[first..][..values.len()];
        // SAFETY: the lengths agree, and a unique borrow overlaps no other.
        unsafe { ptr::copy_nonoverlapping(values.as_ptr(), room.as_mut_ptr().cast(), room.len()) };
    }

    /// Writes `values`, which must be as many as there is room for.
    pub fn copy_from(mut self, values: &[f64]) {
        assert_eq!(self.len(), values.len());
        self.write_at(0, values);
    }

    /// Writes `value(place)` to every place, after which the numbers can be read.
    pub fn fill_with(self, mut value: impl FnMut(usize) -> f64) -> &'a mut [f64] {
        for (place, room) in self.0.iter_mut().enumerate() {
            room.write(value(place));
        }
        // SAFETY: every place has just been written.
        unsafe { self.assume_written() }
    }

    pub fn zeroed(self) -> &'a mut [f64] {
        self.fill_with(|_| 0.0)
    }

    /// # Safety
    /// Every place has been written.
    pub unsafe fn assume_written(self) -> &'a mut [f64] {
        // SAFETY: the layouts agree, and the caller vouches for the contents.
        unsafe { &mut *(ptr::from_mut(self.0) as *mut [f64]) }
    }

    /// Where the room begins, for a prefetch.
    #[inline(always)]
    pub fn as_uninit(&self) -> &[MaybeUninit<f64>] {
        self.0
    }
}
