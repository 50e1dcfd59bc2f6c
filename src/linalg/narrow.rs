//! [`Panels`] that are stored in single precision. Products with them are still in double.

use super::buffer::Buffer;
use super::maximum;
use super::panels::Panels;
use super::simd::{Entry, LANES, Lanes, flat, with_simd};
use crate::error::Result;

pub(crate) type Singles = [f32; LANES];

impl Entry for Singles {
    #[inline(always)]
    fn lanes(self) -> Lanes {
        Lanes::from_fn(|lane| f64::from(self[lane]))
    }
}

pub(crate) struct Narrow {
    cols: usize,
    /// The power of two that every entry is to be multiplied by, as singles have little range.
    pub scale: f64,
    entries: Buffer,
}

impl Narrow {
    /// The largest relative error of an entry.
    pub const ROUNDING: f64 = 0.5 * f32::EPSILON as f64;

    pub fn zeros(rows: usize, cols: usize, scale: f64) -> Result<Self> {
        let entries = Buffer::zeros(rows.next_multiple_of(LANES) / 2 * cols)?;
        Ok(Self {
            cols,
            scale,
            entries,
        })
    }

    /// Some columns of a matrix, which is not zero.
    pub fn of(matrix: &Panels, chosen: &[usize]) -> Result<Self> {
        let largest = maximum(flat(matrix.lanes()).iter().map(|entry| entry.abs()));
        let scale = largest.log2().round().exp2();
        let (mut narrow, factor) = (
            Self::zeros(matrix.rows(), chosen.len(), scale)?,
            1.0 / scale,
        );
        let targets = narrow.singles_mut().chunks_mut(chosen.len().max(1));
        with_simd!(
            |_simd| for (target, panel) in targets.zip(matrix.panels()) {
                for (target, &col) in target.iter_mut().zip(chosen) {
                    *target = std::array::from_fn(|lane| (factor * panel[col].0[lane]) as f32);
                }
            }
        );
        Ok(narrow)
    }

    pub fn cols(&self) -> usize {
        self.cols
    }

    pub fn entry(&self, row: usize, col: usize) -> f64 {
        self.scale * f64::from(self.singles()[row / LANES * self.cols + col][row % LANES])
    }

    /// All panels, one after another.
    pub fn singles(&self) -> &[Singles] {
        bytemuck::cast_slice(&self.entries)
    }

    pub fn singles_mut(&mut self) -> &mut [Singles] {
        bytemuck::cast_slice_mut(&mut self.entries)
    }
}
