//! Little-endian 64-bit words, checksummed as they pass.

use std::io::{self, Read, Write};

use super::{damaged, unreadable};
use crate::error::Result;
use crate::memory;

const WORD: usize = 8;

/// Words converted at a time.
const CHUNK: usize = 8192;

pub(super) struct Writer<W> {
    sink: W,
    hasher: crc32fast::Hasher,
    length: u64,
}

impl<W: Write> Writer<W> {
    pub fn new(sink: W) -> Self {
        Self {
            sink,
            hasher: crc32fast::Hasher::new(),
            length: 0,
        }
    }

    fn bytes(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.hasher.update(bytes);
        self.length += bytes.len() as u64;
        self.sink.write_all(bytes)
    }

    pub fn integers(&mut self, values: impl IntoIterator<Item = usize>) -> io::Result<()> {
        values
            .into_iter()
            .try_for_each(|value| self.bytes(&(value as u64).to_le_bytes()))
    }

    /// A count, and the values.
    pub fn list(&mut self, values: impl ExactSizeIterator<Item = usize>) -> io::Result<()> {
        self.integers([values.len()].into_iter().chain(values))
    }

    pub fn reals(&mut self, values: &[f64]) -> io::Result<()> {
        values.chunks(CHUNK).try_for_each(|chunk| {
            let words: Vec<[u8; WORD]> = chunk.iter().map(|value| value.to_le_bytes()).collect();
            self.bytes(words.as_flattened())
        })
    }

    /// Two to a word.
    pub fn singles(&mut self, values: &[f32]) -> io::Result<()> {
        values.chunks(CHUNK).try_for_each(|chunk| {
            let halves: Vec<_> = chunk.iter().map(|value| value.to_le_bytes()).collect();
            self.bytes(halves.as_flattened())
        })
    }

    pub fn text(&mut self, text: Option<&str>) -> io::Result<()> {
        let bytes = text.unwrap_or_default().as_bytes();
        self.integers([bytes.len()])?;
        self.bytes(bytes)?;
        self.bytes(&[0; WORD][..bytes.len().wrapping_neg() % WORD])
    }

    /// The length and the checksum of all that was written.
    pub fn finish(mut self) -> io::Result<(u64, u32)> {
        self.sink.flush()?;
        Ok((self.length, self.hasher.finalize()))
    }
}

pub(super) struct Reader<R> {
    source: R,
    hasher: crc32fast::Hasher,
    remaining: u64,
}

impl<R: Read> Reader<R> {
    pub fn new(source: R, length: u64) -> Self {
        Self {
            source,
            hasher: crc32fast::Hasher::new(),
            remaining: length,
        }
    }

    /// The product of `factors`, if that many words remain. Call it before allocating for them.
    pub fn expect(&self, factors: &[usize]) -> Result<usize> {
        let words = factors
            .iter()
            .try_fold(1_usize, |product, &factor| product.checked_mul(factor));
        words
            .filter(|&words| words as u64 <= self.remaining / WORD as u64)
            .ok_or_else(|| damaged("it lists more data than it holds"))
    }

    fn bytes(&mut self, bytes: &mut [u8]) -> Result<()> {
        self.expect(&[bytes.len() / WORD])?;
        self.source.read_exact(bytes).map_err(unreadable)?;
        self.hasher.update(bytes);
        self.remaining -= bytes.len() as u64;
        Ok(())
    }

    /// An integer that a sound file keeps at or below `most`.
    pub fn integer(&mut self, most: usize) -> Result<usize> {
        let mut word = [0; WORD];
        self.bytes(&mut word)?;
        let value = usize::try_from(u64::from_le_bytes(word)).ok();
        value
            .filter(|&value| value <= most)
            .ok_or_else(|| damaged("a size or index is out of range"))
    }

    pub fn flag(&mut self) -> Result<bool> {
        Ok(self.integer(1)? == 1)
    }

    /// A count of things that take a word or more each.
    pub fn count(&mut self) -> Result<usize> {
        let count = self.integer(usize::MAX)?;
        self.expect(&[count])
    }

    /// An integer below `end`.
    pub fn index(&mut self, end: usize) -> Result<usize> {
        let index = self.integer(usize::MAX)?;
        (index < end)
            .then_some(index)
            .ok_or_else(|| damaged("a size or index is out of range"))
    }

    /// A count, and that many integers below `end`.
    pub fn list(&mut self, end: usize) -> Result<Vec<usize>> {
        let count = self.count()?;
        let mut indices = memory::with_capacity(count)?;
        for _ in 0..count {
            indices.push(self.index(end)?);
        }
        Ok(indices)
    }

    /// A list that increases.
    pub fn indices(&mut self, end: usize) -> Result<Vec<usize>> {
        let indices = self.list(end)?;
        if !indices.is_sorted_by(|a, b| a < b) {
            return Err(damaged("its indices are out of order"));
        }
        Ok(indices)
    }

    pub fn fill(&mut self, values: &mut [f64]) -> Result<()> {
        values.chunks_mut(CHUNK).try_for_each(|chunk| {
            self.bytes(bytemuck::cast_slice_mut(chunk))?;
            let mut sound = true;
            for value in chunk {
                *value = f64::from_bits(u64::from_le(value.to_bits()));
                sound &= !value.is_nan();
            }
            if sound {
                Ok(())
            } else {
                Err(damaged("it holds a NaN"))
            }
        })
    }

    /// An even number of them.
    pub fn fill_singles(&mut self, values: &mut [f32]) -> Result<()> {
        self.bytes(bytemuck::cast_slice_mut(values))?;
        for value in &mut *values {
            *value = f32::from_bits(u32::from_le(value.to_bits()));
        }
        match values.iter().any(|value| value.is_nan()) {
            true => Err(damaged("it holds a NaN")),
            false => Ok(()),
        }
    }

    pub fn reals(&mut self, factors: &[usize]) -> Result<Vec<f64>> {
        let mut values = memory::zeros(self.expect(factors)?)?;
        self.fill(&mut values)?;
        Ok(values)
    }

    pub fn real(&mut self) -> Result<f64> {
        Ok(self.reals(&[1])?[0])
    }

    pub fn text(&mut self) -> Result<Option<String>> {
        let length = self.integer(usize::MAX)?;
        let mut bytes = memory::zeros(WORD * self.expect(&[length.div_ceil(WORD)])?)?;
        self.bytes(&mut bytes)?;
        bytes.truncate(length);
        let text = String::from_utf8(bytes).map_err(|_| damaged("a message is not UTF-8"))?;
        Ok((length > 0).then_some(text))
    }

    /// The checksum of all that was read, which must be all there is.
    pub fn finish(self) -> Result<u32> {
        if self.remaining > 0 {
            return Err(damaged("it holds more data than it lists"));
        }
        Ok(self.hasher.finalize())
    }
}
