//! Chooses a part's reference matrix: which of its fragments carry it, and at what weights.

use super::cover::Cover;
use super::partition::Outline;
use crate::error::Result;
use crate::memory;
use crate::parameters::{Fragment, Recipe};
use crate::threads::Threads;
use crate::tuning::parts::CARRYING_SHARE;
use crate::tuning::sampling::FROM_ZERO;

/// The least and the largest value of a recipe over the range.
pub(crate) type Ends<'a> = &'a (dyn Fn(&Recipe) -> (f64, f64) + Sync);

/// Scales the matrices to their reference weights, by powers of two so that nothing rounds.
/// `None` if a weight can be negative, a diagonal is, or nothing surely holds the interior.
pub(super) fn fragments(
    outline: &mut Outline,
    ends: Ends,
    threads: Threads,
) -> Result<Option<(Vec<Fragment>, Option<Cover>)>> {
    let (mut fragments, mut diagonals) = (Vec::new(), Vec::new());
    for cut in &mut outline.cuts {
        let (least, largest) = ends(&cut.recipe);
        let middle = match least {
            0.0 => FROM_ZERO.sqrt() * largest,
            _ => least.sqrt() * largest.sqrt(),
        };
        let scale = middle.log2().round().exp2();
        cut.matrix
            .values
            .iter_mut()
            .for_each(|value| *value *= scale);
        let diagonal = cut.matrix.diagonal(outline.rows.len())?;
        let is_sound = cut
            .matrix
            .rows
            .iter()
            .all(|&row| diagonal[row as usize].is_normal());
        let is_sound = is_sound && diagonal.iter().all(|&entry| entry >= 0.0);
        if !(scale.is_normal() && (is_sound || cut.is_mass)) {
            return Ok(None);
        }
        let recipe = cut
            .recipe
            .0
            .iter()
            .map(|&(place, own)| (place, own / scale));
        fragments.push(Fragment {
            recipe: Recipe(recipe.collect()),
            carries: !cut.is_mass && (least > 0.0 || outline.interior == 0),
            share: 0.0,
            cover: 0.0,
        });
        diagonals.push(diagonal);
    }
    let size = outline.rows.len();
    set_shares(&mut fragments, &diagonals)?;
    for (fragment, cut) in fragments.iter_mut().zip(&outline.cuts) {
        // A weak mass or film would only blunt the bound. A weak μ is all that resists shear.
        let is_optional = cut.is_spread || cut.matrix.values.iter().all(|&value| value > 0.0);
        fragment.carries &= fragment.share >= CARRYING_SHARE || !is_optional;
    }
    let is_held = |row: usize| {
        let mut pairs = fragments.iter().zip(&diagonals);
        pairs.any(|(fragment, diagonal)| fragment.carries && diagonal[row] > 0.0)
    };
    if !(0..size).all(is_held) {
        return Ok(None);
    }
    let mut cover = match outline.interior {
        0 => None,
        _ => Cover::guess((&outline.cuts, &fragments), &diagonals, threads)?,
    };
    if let Some(cover) = &mut cover {
        let (growth, inner) = (cover.centring(&fragments, ends), cover.inner);
        let values = outline.cuts[inner].matrix.values.iter_mut();
        (values.chain(&mut diagonals[inner])).for_each(|value| *value *= growth);
        (fragments[inner].recipe.0.iter_mut()).for_each(|own| own.1 /= growth);
        cover.multiple /= growth;
        set_shares(&mut fragments, &diagonals)?;
    }
    Ok(Some((fragments, cover)))
}

fn set_shares(fragments: &mut [Fragment], diagonals: &[Vec<f64>]) -> Result<()> {
    let size = diagonals.first().map_or(0, Vec::len);
    let totals =
        memory::collect((0..size).map(|row| diagonals.iter().map(|own| own[row]).sum::<f64>()))?;
    for (fragment, diagonal) in fragments.iter_mut().zip(diagonals) {
        let shares = diagonal.iter().zip(&totals).map(|(own, total)| own / total);
        fragment.share = shares.sum::<f64>() / size as f64;
    }
    Ok(())
}
