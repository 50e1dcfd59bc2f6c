//! Assembly with linear elements, a row at a time so that no triplets are stored.

use crate::Csr;
use crate::mesh::{Mesh, dot};

/// Linear functions on a mesh that vanish at its fixed nodes.
pub(crate) struct Space<'a, const D: usize> {
    mesh: &'a Mesh<D>,
    /// Each node's rank among the free ones.
    numbers: Vec<Option<usize>>,
    /// For each free node, the elements that touch it and its corner in them.
    patches: Vec<Vec<(u32, u8)>>,
}

impl<'a, const D: usize> Space<'a, D> {
    pub fn new(mesh: &'a Mesh<D>, is_fixed: impl Fn(usize) -> bool) -> Self {
        let mut patches = Vec::new();
        let numbers: Vec<Option<usize>> = (0..mesh.points.len())
            .map(|node| {
                (!is_fixed(node)).then(|| {
                    patches.push(Vec::new());
                    patches.len() - 1
                })
            })
            .collect();
        for element in 0..u32::try_from(mesh.elements()).expect("fewer than 2³² elements") {
            for (corner, &node) in (0..).zip(mesh.corners(element as usize)) {
                if let Some(number) = numbers[node] {
                    patches[number].push((element, corner));
                }
            }
        }
        Self {
            mesh,
            numbers,
            patches,
        }
    }

    /// `∫ c ∇u·∇v`, with `c` given for each element.
    pub fn diffusion(&self, coefficient: impl Fn(usize) -> f64) -> Csr {
        self.matrix::<1>(coefficient, |test, trial, _, _| dot(test, trial))
    }

    /// `∫ c form(∇v, ∇u, a, b)` for component `a` of the test function and `b` of the trial function.
    /// A node's `COMPONENTS` unknowns are neighbours.
    pub fn matrix<const COMPONENTS: usize>(
        &self,
        coefficient: impl Fn(usize) -> f64,
        form: impl Fn(&[f64; D], &[f64; D], usize, usize) -> f64,
    ) -> Csr {
        let mut matrix = Csr::empty();
        let mut rows = vec![Vec::new(); COMPONENTS];
        for patch in &self.patches {
            for &(element, corner) in patch {
                let weight = coefficient(element as usize);
                if weight == 0.0 {
                    continue;
                }
                let shape = self.mesh.shape(element as usize);
                let (test, scale) = (&shape.gradients[usize::from(corner)], weight * shape.volume);
                for (&node, trial) in self
                    .mesh
                    .corners(element as usize)
                    .iter()
                    .zip(&shape.gradients)
                {
                    let Some(number) = self.numbers[node] else {
                        continue;
                    };
                    for (a, row) in rows.iter_mut().enumerate() {
                        row.extend(
                            (0..COMPONENTS).map(|b| {
                                (number * COMPONENTS + b, scale * form(test, trial, a, b))
                            }),
                        );
                    }
                }
            }
            rows.iter_mut().for_each(|row| matrix.push_row(row));
        }
        matrix
    }

    /// `∫ f v`, with `f` given for each element.
    pub fn load(&self, source: impl Fn(usize) -> f64) -> Vec<f64> {
        let shares: Vec<f64> = (0..self.mesh.elements())
            .map(|element| source(element) * self.mesh.shape(element).volume / (D + 1) as f64)
            .collect();
        (self.patches.iter())
            .map(|patch| {
                patch
                    .iter()
                    .map(|&(element, _)| shares[element as usize])
                    .sum()
            })
            .collect()
    }
}
