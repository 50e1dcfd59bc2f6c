//! Seeded random streams, one for each purpose, so that no use of them disturbs another.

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

#[inline]
pub(crate) fn gaussian(generator: &mut Generator) -> f64 {
    StandardNormal.sample(generator)
}
