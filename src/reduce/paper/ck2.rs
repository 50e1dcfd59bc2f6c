//! The second kind, Algorithm 2: carries only each level's new directions on to the next.

use super::levels::Levels;
use crate::error::Result;

pub(super) fn run(levels: &mut Levels) -> Result<()> {
    let (loads, options) = (levels.loads()?, levels.options);
    levels.climb(loads, |k| options.cutoff(k), |level| level.new.factor())
}
