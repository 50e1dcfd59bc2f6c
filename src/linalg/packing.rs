//! The buffer that faer's product allocates for each thread. It aborts where it cannot.

use std::fs;
use std::sync::atomic::{AtomicUsize, Ordering};

use faer::Par;

/// faer's x86 kernel takes twice the last-level cache. As this crate builds it, it assumes 2 MiB.
const ASSUMED_CACHE_BYTES: usize = 2 << 20;

/// A generous guess, for a system that does not tell.
const UNKNOWN_CACHE_BYTES: usize = 48 << 20;

/// For the buffer's alignment, and for what the heap adds.
const SLACK_BYTES: usize = 1 << 20;

/// An upper bound on the buffer's size.
pub(super) fn bytes() -> usize {
    // No lock, which a fork could leave held.
    static KNOWN: AtomicUsize = AtomicUsize::new(0);
    if KNOWN.load(Ordering::Relaxed) == 0 {
        let cache = match kernel_assumes_the_cache() {
            true => ASSUMED_CACHE_BYTES,
            false => all_caches().unwrap_or(UNKNOWN_CACHE_BYTES),
        };
        KNOWN.store(2 * cache + SLACK_BYTES, Ordering::Relaxed);
    }
    KNOWN.load(Ordering::Relaxed)
}

/// The other kernels measure the caches. So does this one once any crate of a Rust program turns on
/// faer's `rayon` feature, which shows as a second variant of `Par`.
fn kernel_assumes_the_cache() -> bool {
    #[cfg(target_arch = "x86_64")]
    let is_used = is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma");
    #[cfg(not(target_arch = "x86_64"))]
    let is_used = false;
    is_used && size_of::<Par>() == 0
}

/// The third-level caches of the whole machine, or four second-level ones if that is more, as the
/// kernels reckon. Only Linux has these files.
fn all_caches() -> Option<usize> {
    let read = |file: String| fs::read_to_string(format!("/sys/devices/system/cpu/{file}")).ok();
    let size = |index: u8| {
        let kibibytes = read(format!("cpu0/cache/index{index}/size"))?;
        Some(kibibytes.trim().strip_suffix('K')?.parse::<usize>().ok()? << 10)
    };
    let third_level = || {
        let sharing = listed_cpus(&read("cpu0/cache/index3/shared_cpu_list".into())?)?;
        Some(size(3)? * listed_cpus(&read("present".into())?)?.div_ceil(sharing))
    };
    Some(
        (4 * size(2)?)
            .max(third_level().unwrap_or(0))
            .max(ASSUMED_CACHE_BYTES),
    )
}

/// How many CPUs a list such as `0-3,8` names.
fn listed_cpus(list: &str) -> Option<usize> {
    let length = |range: &str| {
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        Some(
            last.parse::<usize>()
                .ok()?
                .checked_sub(first.parse().ok()?)?
                + 1,
        )
    };
    list.trim().split(',').map(length).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_of_cpus_are_counted_and_malformed_ones_refused() {
        assert_eq!(listed_cpus("0-3,8,16-17\n"), Some(7));
        assert_eq!((listed_cpus("\n"), listed_cpus("3-1")), (None, None));
    }
}
