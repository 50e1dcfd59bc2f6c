//! The projected equations of motion, on a global basis or on one that is local to the parts.

use std::borrow::Cow;

use super::pattern::{Matrix, Pattern};
use crate::error::Result;
use crate::estimate::Certificate;
use crate::linalg::elimination::Elimination;
use crate::linalg::packed;
use crate::memory;
use crate::model::local::{LocalCertificate, LocalSystem};
use crate::model::{Form, Projected, Reduced};

/// Their terms and loads are numbered by [`Slots`](super::Slots).
#[derive(Clone, Copy)]
pub(crate) enum Equations<'a> {
    /// On so many leading vectors. The certificate's spectra know the stiffness terms alone.
    Global(&'a Reduced, &'a Certificate, usize),
    /// The system is direct, and the masses are fragments that carry nothing.
    Local(&'a LocalSystem, &'a LocalCertificate),
}

impl<'a> Equations<'a> {
    pub fn of(form: &'a Form) -> Self {
        match form {
            Form::Global(reduced, certificate) => Self::Global(reduced, certificate, reduced.dim()),
            Form::Local(local) => Self::Local(&local.system, &local.certificate),
        }
    }

    pub fn projected(self) -> &'a dyn Projected {
        match self {
            Self::Global(reduced, ..) => reduced,
            Self::Local(system, _) => system,
        }
    }

    /// The number of coordinates. A local basis has one more for an offset than it has vectors.
    pub fn dim(self) -> usize {
        match self {
            Self::Global(.., dim) => dim,
            Self::Local(system, _) => system.dim(),
        }
    }

    /// The multiple of coordinate 0 that the unknowns are measured from.
    pub fn offset_size(self) -> f64 {
        self.projected().offset().map_or(0.0, |offset| offset.size)
    }

    /// One coordinate of that offset, without the one that it may have to itself.
    pub(super) fn offset_at(self, coordinate: usize) -> f64 {
        match self {
            Self::Global(..) => f64::from(coordinate == 0) * self.offset_size(),
            Self::Local(system, _) => (system.offset.as_ref())
                .map_or(0.0, |(offset, unit)| offset.size * unit[coordinate]),
        }
    }

    /// The bytes of one matrix.
    pub fn matrix_bytes(self) -> usize {
        size_of::<f64>()
            * match self {
                Self::Global(.., dim) => dim * dim,
                Self::Local(system, _) => system.coarse.elimination.entries(),
            }
    }

    pub(super) fn pattern(self) -> Result<Pattern<'a>> {
        match self {
            Self::Global(.., dim) => {
                let elimination = Cow::Owned(Elimination::new(&[dim], std::iter::empty())?);
                let homes = Cow::Owned(memory::collect(0..dim as u32)?);
                Pattern::new((elimination, homes), std::iter::empty())
            }
            Self::Local(LocalSystem { coarse, .. }, _) => {
                let primal = (Cow::Borrowed(&coarse.elimination), Cow::from(&coarse.homes));
                Pattern::new(primal, coarse.interiors())
            }
        }
    }

    /// `Σ weight term`.
    pub(super) fn sum(self, pattern: &Pattern, weights: &[f64]) -> Result<Matrix> {
        let (reduced, dim) = match self {
            Self::Global(reduced, _, dim) => (reduced, dim),
            Self::Local(LocalSystem { layout, coarse, .. }, _) => {
                let fragments = layout.weigh(&[weights]);
                return pattern.matrix(coarse.sum(layout, &fragments)?, &fragments);
            }
        };
        let (tiles, mut sum) = (reduced.packed_sum(weights, dim)?, memory::zeros(dim * dim)?);
        for (i, row) in sum.chunks_exact_mut(dim).enumerate() {
            for (j, entry) in row[..=i].iter_mut().enumerate() {
                let (tile, col, lane) = packed::locate(i, j);
                *entry = tiles[tile][col].0[lane];
            }
        }
        pattern.matrix(sum, &[])
    }

    /// The whole symmetric matrix of the term at a place, on the coordinates from `first` on.
    pub(super) fn write_term(self, place: usize, first: usize, matrix: &mut [f64]) {
        let size = self.dim() - first;
        match self {
            Self::Global(reduced, ..) => {
                for (at, entry) in matrix.iter_mut().enumerate() {
                    *entry = reduced.entry(place, at / size, at % size);
                }
            }
            Self::Local(system, _) => {
                let weights = system.layout.weigh(&[system.terms.alone(place)]);
                for (part, places) in system.layout.parts.iter().zip(&system.numbering.places) {
                    let rows = || (0..).zip(places.iter().map(|&own| own as usize - first));
                    for own in part.fragments.clone().filter(|&f| weights[f].0[0] != 0.0) {
                        for ((i, row), (j, col)) in rows().flat_map(|a| rows().map(move |b| (a, b)))
                        {
                            let entry = system.fragments[own].entry(i, j);
                            matrix[row * size + col] += weights[own].0[0] * entry;
                        }
                    }
                }
            }
        }
    }
}
