//! Allocation that reports failure instead of aborting the host.

use crate::error::{Error, Result, error};

pub(crate) fn exhausted(bytes: u128) -> Error {
    error!(
        OutOfMemory,
        "out of memory: could not allocate {:.1} MiB more; free some memory, lower the largest \
         dimension or loosen the tolerance",
        bytes as f64 / (1 << 20) as f64
    )
}

fn exhausted_by<T>(count: usize) -> Error {
    exhausted(count as u128 * size_of::<T>() as u128)
}

/// An empty vector with room for exactly `count` items.
pub(crate) fn with_capacity<T>(count: usize) -> Result<Vec<T>> {
    let mut items = Vec::new();
    items
        .try_reserve_exact(count)
        .map_err(|_| exhausted_by::<T>(count))?;
    Ok(items)
}

pub(crate) fn filled<T: Clone>(count: usize, value: T) -> Result<Vec<T>> {
    let mut items = with_capacity(count)?;
    items.resize(count, value);
    Ok(items)
}

/// Zeros whose pages the system supplies only when they are first touched.
pub(crate) fn zeros<T: bytemuck::Zeroable>(count: usize) -> Result<Vec<T>> {
    bytemuck::allocation::try_zeroed_vec(count).map_err(|()| exhausted_by::<T>(count))
}

pub(crate) fn copied<T: Copy>(source: &[T]) -> Result<Vec<T>> {
    let mut items = with_capacity(source.len())?;
    items.extend_from_slice(source);
    Ok(items)
}

/// Makes room for `more` items, growing geometrically.
pub(crate) fn reserve<T>(items: &mut Vec<T>, more: usize) -> Result<()> {
    items
        .try_reserve(more)
        .map_err(|_| exhausted_by::<T>(items.len().saturating_add(more)))
}

pub(crate) fn push<T>(items: &mut Vec<T>, item: T) -> Result<()> {
    reserve(items, 1)?;
    items.push(item);
    Ok(())
}

pub(crate) fn collect<T>(source: impl IntoIterator<Item = T>) -> Result<Vec<T>> {
    let source = source.into_iter();
    let mut items = with_capacity(source.size_hint().0)?;
    for item in source {
        push(&mut items, item)?;
    }
    Ok(items)
}

/// Checks that `bytes` are to be had, ahead of a dependency that would abort without them.
pub(crate) fn ensure_headroom(bytes: usize) -> Result<()> {
    with_capacity::<u8>(bytes).map(|room| drop(std::hint::black_box(room)))
}
