//! Unknowns that the caller fixes by name.

use std::collections::HashMap;

use super::conventions::Numbering;
use super::{Flags, Index, Problem};
use crate::error::{Result, ensure, error};
use crate::tuning::input::ROUNDING;
use crate::{host, memory};

#[derive(Default)]
pub(super) struct FixedValues {
    values: HashMap<u32, f64>,
    largest: f64,
}

impl Problem {
    /// Fixes the unknowns `dofs` at `values`, or at zero.
    ///
    /// Whatever the terms and loads hold in those rows is ignored. An unknown may be named again
    /// with the same value. Of the flags, only [`Flags::ONE_BASED`] matters.
    pub fn fix_dofs<I: Index>(
        &mut self,
        dofs: &[I],
        values: Option<&[f64]>,
        flags: Flags,
    ) -> Result<()> {
        host::enter(|| {
            self.require_stored("fix unknowns")?;
            let numbering = Numbering {
                n: self.n,
                base: flags.base(),
            };
            let given = values.map_or(dofs.len(), <[f64]>::len);
            ensure!(
                given == dofs.len(),
                InvalidArgument,
                "{} fixed unknowns came with {given} values; give one value for each",
                dofs.len()
            );
            let mut pairs = memory::with_capacity(dofs.len())?;
            for (at, &dof) in dofs.iter().enumerate() {
                let value = values.map_or(0.0, |values| values[at]);
                ensure!(
                    numbering.contains(dof),
                    InvalidIndex,
                    "the fixed unknown {} {}",
                    dof.widen(),
                    numbering.explain(dof)
                );
                ensure!(
                    value.is_finite(),
                    NotFinite,
                    "the value of the fixed unknown {} is {value}; give a finite value",
                    dof.widen()
                );
                pairs.push((numbering.position(dof), value));
            }
            self.fixed.insert(pairs, numbering.base)
        })
    }
}

impl FixedValues {
    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// In no particular order.
    pub fn iter(&self) -> impl Iterator<Item = (u32, f64)> {
        self.values.iter().map(|(&row, &value)| (row, value))
    }

    /// Adds all of `pairs` or none.
    pub fn insert(&mut self, mut pairs: Vec<(u32, f64)>, base: usize) -> Result<()> {
        let largest = pairs
            .iter()
            .fold(self.largest, |most, pair| most.max(pair.1.abs()));
        pairs.sort_unstable_by_key(|pair| pair.0);
        for repeats in pairs.chunk_by(|a, b| a.0 == b.0) {
            let (row, first) = repeats[0];
            let held = self.values.get(&row).copied().unwrap_or(first);
            if let Some((_, other)) = repeats.iter().find(|pair| differ(pair.1, held, largest)) {
                return Err(error!(
                    Constraint,
                    "unknown {} is fixed at both {held:?} and {other:?}; give it one value, also \
                     where two boundaries meet",
                    row as usize + base
                ));
            }
        }
        let bytes = (self.len() + pairs.len()) as u128 * size_of::<(u32, f64)>() as u128;
        let room = self.values.try_reserve(pairs.len());
        room.map_err(|_| memory::exhausted(bytes))?;
        for (row, value) in pairs {
            self.values.entry(row).or_insert(value);
        }
        self.largest = largest;
        Ok(())
    }

    /// The first unknown that the two do not fix alike.
    pub fn first_difference(&self, other: &Self) -> Option<u32> {
        let disputed = |&(row, value): &(u32, f64)| {
            [self, other].iter().any(|side| {
                let held = side.values.get(&row);
                held.is_none_or(|&held| differ(held, value, self.largest))
            })
        };
        let all = self.iter().chain(other.iter());
        all.filter(disputed).map(|pair| pair.0).min()
    }
}

fn differ(a: f64, b: f64, largest: f64) -> bool {
    (a - b).abs() > ROUNDING * largest
}
