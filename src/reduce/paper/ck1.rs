//! The first kind, Algorithm 1: truncates each level of the exact linearisation.

use super::levels::Levels;
use crate::error::Result;

/// Each level passes all of itself on, so no truncation reaches a later one.
pub(super) fn run(levels: &mut Levels) -> Result<()> {
    let (loads, options) = (levels.loads()?, levels.options);
    levels.climb(loads, |k| options.cutoff(k), |level| level.whole_factor())
}
