//! The second kind with two truncations a level, which the paper's second theorem covers.

use super::levels::Levels;
use crate::error::Result;

/// What is carried on is the level truncated before the earlier space is projected out of it.
pub(super) fn run(levels: &mut Levels) -> Result<()> {
    let (loads, options) = (levels.loads()?, levels.options);
    levels.climb(
        loads,
        |k| options.cutoff(k),
        |level| level.truncated_factor(),
    )
}
