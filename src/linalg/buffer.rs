//! Zeroed, aligned storage for the large arrays.

use std::ops::{Deref, DerefMut};

use memmap2::MmapMut;

use super::simd::{LANES, Lanes};
use crate::error::Result;
use crate::memory;
use crate::tuning::kernels::{SMALLEST_MAPPED, STAGGER_LINES};

const HUGE_PAGE: usize = 2 << 20;
const STAGGER: usize = STAGGER_LINES * size_of::<Lanes>();

/// Large buffers are mapped: they cost nothing until touched, go back to the system when
/// dropped, and can ask for huge pages without altering the host's heap.
pub(crate) struct Buffer {
    storage: Storage,
    len: usize,
}

enum Storage {
    Heap(Vec<Lanes>),
    Mapped { map: MmapMut, start: usize },
}

impl Buffer {
    pub fn zeros(len: usize) -> Result<Self> {
        Self::staggered(len, 0)
    }

    /// Buffers that are read side by side need different `index`, or they share cache sets.
    pub fn staggered(len: usize, index: usize) -> Result<Self> {
        let offset = index % 64 * STAGGER;
        let bytes = len as u128 * size_of::<f64>() as u128;
        let storage = if bytes < SMALLEST_MAPPED {
            Storage::Heap(memory::zeros(len.div_ceil(LANES))?)
        } else {
            let map = usize::try_from(bytes + (HUGE_PAGE + offset) as u128)
                .ok()
                .and_then(|padded| MmapMut::map_anon(padded).ok())
                .ok_or_else(|| memory::exhausted(bytes))?;
            let start = map.as_ptr().addr().wrapping_neg() % HUGE_PAGE;
            // Only advice: the buffer works as well, if more slowly, where it is refused.
            #[cfg(target_os = "linux")]
            let _ = map.advise_range(memmap2::Advice::HugePage, start, offset + bytes as usize);
            Storage::Mapped {
                map,
                start: start + offset,
            }
        };
        Ok(Self { storage, len })
    }

    /// The whole [`Lanes`] that the buffer holds.
    pub fn lanes(&self) -> &[Lanes] {
        bytemuck::cast_slice(&self[..self.len / LANES * LANES])
    }

    pub fn lanes_mut(&mut self) -> &mut [Lanes] {
        let whole = self.len / LANES * LANES;
        bytemuck::cast_slice_mut(&mut self[..whole])
    }
}

impl Deref for Buffer {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        match &self.storage {
            Storage::Heap(lanes) => &bytemuck::cast_slice(lanes)[..self.len],
            Storage::Mapped { map, start } => bytemuck::cast_slice(&map[*start..][..self.len * 8]),
        }
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [f64] {
        match &mut self.storage {
            Storage::Heap(lanes) => &mut bytemuck::cast_slice_mut(lanes)[..self.len],
            Storage::Mapped { map, start } => {
                bytemuck::cast_slice_mut(&mut map[*start..][..self.len * 8])
            }
        }
    }
}
