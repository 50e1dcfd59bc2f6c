//! How stiff each part is at a σ, and how the parts that meet at a border share it.
//!
//! A *fragment* is a term's matrix on one part, scaled to the weight 1 at the part's reference. A
//! *piece* is the rows that one set of parts touches, and a *side* one part's view of a piece.
//! Values come for eight σ at once, one in each lane.

use std::ops::Range;

use crate::linalg::maximum;
use crate::linalg::simd::{Lanes, ZERO};

/// A fragment's weight as a combination of the terms' weights, by their places.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Recipe(pub Vec<(usize, f64)>);

impl Recipe {
    pub fn weight(&self, weights: &[f64]) -> f64 {
        let parts = self.0.iter();
        parts.map(|&(place, factor)| factor * weights[place]).sum()
    }

    /// The weight before its parts cancel, at which it and its matrix have been rounded.
    pub fn size(&self, weights: &[f64]) -> f64 {
        self.0
            .iter()
            .map(|&(place, factor)| (factor * weights[place]).abs())
            .sum()
    }

    /// The same for all its positive multiples.
    pub fn normalised(&self) -> Self {
        let largest = maximum(self.0.iter().map(|own| own.1.abs()));
        Self(
            self.0
                .iter()
                .map(|&(place, factor)| (place, factor / largest))
                .collect(),
        )
    }

    /// Adds to one value for each term its part in a value of this weight.
    pub fn pull_back(&self, value: f64, by_term: &mut [f64]) {
        self.0
            .iter()
            .for_each(|&(place, factor)| by_term[place] += factor * value);
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Fragment {
    pub recipe: Recipe,
    /// Whether the part's reference matrix includes it. The bound counts on the others only to be
    /// semidefinite.
    pub carries: bool,
    /// Its mean share of the part's diagonal.
    pub share: f64,
    /// The part's one other carrier is known to hold this multiple of it.
    pub cover: f64,
}

#[derive(Debug, Clone)]
pub(crate) struct Side {
    pub part: usize,
    pub piece: usize,
    /// The part's typical diagonal entry there, with its interior eliminated.
    pub stiffness: f64,
}

#[derive(Debug, Clone)]
pub(crate) struct Part {
    pub fragments: Range<usize>,
    /// The first is its interior, which may have no rows.
    pub sides: Range<usize>,
}

/// Piece p is the interior of part p, and the borders follow.
#[derive(Debug, Clone, Default)]
pub(crate) struct Parts {
    pub parts: Vec<Part>,
    pub fragments: Vec<Fragment>,
    pub sides: Vec<Side>,
    /// The sides of each piece.
    pub pieces: Vec<Vec<usize>>,
}

impl Parts {
    /// Adds a part, with the piece and the stiffness of each of its borders.
    pub fn push(&mut self, fragments: Vec<Fragment>, borders: &[(usize, f64)]) {
        let (part, starts) = (self.parts.len(), (self.fragments.len(), self.sides.len()));
        self.fragments.extend(fragments);
        for &(piece, stiffness) in [(part, 1.0)].iter().chain(borders) {
            self.pieces
                .resize(self.pieces.len().max(piece + 1), Vec::new());
            self.pieces[piece].push(self.sides.len());
            self.sides.push(Side {
                part,
                piece,
                stiffness,
            });
        }
        self.parts.push(Part {
            fragments: starts.0..self.fragments.len(),
            sides: starts.1..self.sides.len(),
        });
    }

    pub fn pieces_of(&self, part: usize) -> impl ExactSizeIterator<Item = usize> + Clone {
        let sides = &self.sides[self.parts[part].sides.clone()];
        sides.iter().map(|side| side.piece)
    }

    pub fn has_carrier(&self, part: usize) -> bool {
        let fragments = &self.fragments[self.parts[part].fragments.clone()];
        fragments.iter().any(|fragment| fragment.carries)
    }

    /// The fragments' weights, for up to eight lists of the terms' weights. Spare lanes repeat the last.
    pub fn weigh(&self, lists: &[impl AsRef<[f64]>]) -> Vec<Lanes> {
        self.by_fragment(lists, Recipe::weight)
    }

    /// Their [sizes](Recipe::size).
    pub fn sizes(&self, lists: &[impl AsRef<[f64]>]) -> Vec<Lanes> {
        self.by_fragment(lists, Recipe::size)
    }

    fn by_fragment(
        &self,
        lists: &[impl AsRef<[f64]>],
        value: impl Fn(&Recipe, &[f64]) -> f64,
    ) -> Vec<Lanes> {
        let of = |fragment: &Fragment| {
            Lanes::from_fn(|lane| {
                value(&fragment.recipe, lists[lane.min(lists.len() - 1)].as_ref())
            })
        };
        self.fragments.iter().map(of).collect()
    }

    /// For each part the largest multiple of its reference that the weights show it to exceed.
    /// Negative if they do not show it to be semidefinite.
    pub fn strengths(&self, weights: &[Lanes]) -> Vec<Lanes> {
        let of = |index: usize| {
            let most = if self.has_carrier(index) {
                f64::INFINITY
            } else {
                0.0
            };
            let fragments = self.parts[index].fragments.clone();
            fragments.clone().fold(Lanes::splat(most), |least, f| {
                let Fragment { carries, cover, .. } = self.fragments[f];
                let is_outer = |&other: &usize| other != f && self.fragments[other].carries;
                let outer = (cover > 0.0).then(|| fragments.clone().find(is_outer));
                let own = outer.flatten().map_or(weights[f], |outer| {
                    weights[f].zip(weights[outer], |own, outer| {
                        (own + cover * outer) / (1.0 + cover)
                    })
                });
                least.zip(own, |least, own| {
                    if carries || own < 0.0 {
                        least.min(own)
                    } else {
                        least
                    }
                })
            })
        };
        (0..self.parts.len()).map(of).collect()
    }

    /// For each part the size of its diagonal, against that with all weights 1.
    pub fn levels(&self, weights: &[Lanes]) -> Vec<Lanes> {
        let of = |part: &Part| {
            part.fragments.clone().fold(ZERO, |sum, f| {
                sum.zip(weights[f], |sum, own| {
                    sum + self.fragments[f].share * own.abs()
                })
            })
        };
        self.parts.iter().map(of).collect()
    }

    /// For each part the multiple of its reference that it is nearest to; 0 if it has none.
    pub fn means(&self, weights: &[Lanes]) -> Vec<Lanes> {
        let of = |part: &Part| {
            let carriers = part
                .fragments
                .clone()
                .filter(|&f| self.fragments[f].carries);
            let whole: f64 = carriers.clone().map(|f| self.fragments[f].share).sum();
            carriers.fold(ZERO, |sum, f| {
                let share = self.fragments[f].share / whole;
                sum.zip(weights[f], |sum, own| sum + share * own.max(0.0))
            })
        };
        self.parts.iter().map(of).collect()
    }

    /// The largest ratio of a part's level to its strength, and at least 1.
    pub fn contrast(&self, levels: &[Lanes], strengths: &[Lanes]) -> Lanes {
        let ratio = |level: f64, strength: f64| {
            if strength > 0.0 {
                level / strength
            } else {
                1.0
            }
        };
        let ratios = levels
            .iter()
            .zip(strengths)
            .map(|(level, &strength)| level.zip(strength, ratio));
        ratios.fold(Lanes::splat(1.0), |most, own| most.zip(own, f64::max))
    }

    /// Each piece's stiffness, where each part has this multiple of its own.
    pub fn totals(&self, multiples: &[Lanes]) -> Vec<Lanes> {
        let mut totals = vec![ZERO; self.pieces.len()];
        for side in &self.sides {
            let total = &mut totals[side.piece];
            *total = total.zip(multiples[side.part], |sum, own| sum + side.stiffness * own);
        }
        totals
    }

    /// Each side's share of such totals; 0 where there is nothing to share.
    pub fn shares(&self, multiples: &[Lanes], totals: &[Lanes]) -> Vec<Lanes> {
        let of = |side: &Side| {
            let share = |own: f64, total: f64| match total > 0.0 {
                true => side.stiffness * own / total,
                false => 0.0,
            };
            multiples[side.part].zip(totals[side.piece], share)
        };
        self.sides.iter().map(of).collect()
    }
}
