//! Seeded random streams, one for each purpose, so that no use of them disturbs another.

use std::cell::Cell;

use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};

pub(crate) type Generator = rand_xoshiro::Xoshiro256PlusPlus;

/// Names a stream. Children with different labels are independent.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Stream(pub u64);

impl Stream {
    pub fn child(self, label: u64) -> Self {
        use rand::Rng;
        let parent = self.generator().next_u64();
        Self(Generator::seed_from_u64(parent ^ label).next_u64())
    }

    pub fn generator(self) -> Generator {
        Generator::seed_from_u64(self.0)
    }
}

/// Each use of random numbers has its own stream. The probes' must be independent of the rest.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Samples,
    Spectra,
    Levels,
    Probes,
}

/// The streams of one build.
pub(crate) struct Streams {
    seed: Stream,
    drawn: Cell<u64>,
}

impl Streams {
    pub fn new(seed: u64) -> Self {
        Self {
            seed: Stream(seed),
            drawn: Cell::new(0),
        }
    }

    /// A stream that has not been used before.
    pub fn fresh(&self, purpose: Purpose) -> Stream {
        self.drawn.set(self.drawn.get() + 1);
        self.seed.child(purpose as u64).child(self.drawn.get())
    }
}

#[inline]
pub(crate) fn gaussian(generator: &mut Generator) -> f64 {
    StandardNormal.sample(generator)
}
