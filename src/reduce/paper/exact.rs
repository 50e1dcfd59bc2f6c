//! The compound Krylov space itself, which holds the first j CG iterates of every σ.

use super::levels::Levels;
use crate::error::Result;

/// It is the first kind, cut only at rounding level. The space does not depend on the sizes of the
/// terms and loads, so neither may that level: both are brought to about norm 1.
pub(super) fn run(levels: &mut Levels) -> Result<()> {
    levels.normalise_terms();
    let loads = levels.unit_loads()?;
    levels.climb(loads, |_| 0.0, |level| level.whole_factor())
}
