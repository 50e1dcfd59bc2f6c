//! The paper's second example: `−Δu = 1` on the unit square with a hole that moves up by `l`.

use crate::Case;
use crate::assembly::Space;
use crate::hole_mesh::hole_mesh;
use crate::mesh::Mesh;

/// The slope τ′ of the displacement in the bottom, middle and top strips.
const SLOPES: [f64; 3] = [3.0, 0.0, -3.0];

pub struct Hole {
    mesh: Mesh<2>,
    on_boundary: usize,
}

impl Hole {
    /// The resolution that gives n near the paper's 1088.
    pub const PAPER_CELLS: usize = 33;
    /// The largest `|l|` in the paper's figures.
    pub const LARGEST_SHIFT: f64 = 0.3;

    /// Meshes the domain at `l = 0` with edges of about `1 / cells`, a multiple of 3.
    pub fn new(cells: usize) -> Self {
        let (mesh, on_boundary) = hole_mesh(cells);
        Self { mesh, on_boundary }
    }

    /// The six parameters at `l`: the x and y conductivities of each strip.
    pub fn sigma(l: f64) -> Vec<f64> {
        SLOPES
            .iter()
            .map(|slope| 1.0 + slope * l)
            .flat_map(|stretch| [stretch, 1.0 / stretch])
            .collect()
    }

    /// The σ of `count` evenly spaced `l` in `[−largest, largest]`.
    pub fn sweep(largest: f64, count: usize) -> Vec<Vec<f64>> {
        (0..count)
            .map(|k| Self::sigma(largest * (2.0 * k as f64 / (count - 1) as f64 - 1.0)))
            .collect()
    }

    /// The problem pulled back to `l = 0`. Its load `∫v + l ∫τ′v` is affine in `σ_1 = 1 + 3l`.
    /// Its box is the smallest around `|l| ≤ 0.3`.
    pub fn case(&self) -> Case {
        let [mut case, _] = self.split_cases();
        let (space, strips) = (self.space(&self.mesh), self.strips());
        case.loads[0] = Some(space.load(|element| 1.0 - SLOPES[strips[element]] / 3.0));
        case.loads[1] = Some(space.load(|element| SLOPES[strips[element]] / 3.0));
        case
    }

    /// The paper's two problems with the constant loads `∫v` and `∫τ′v`: `u = u_0 + l u_1`.
    pub fn split_cases(&self) -> [Case; 2] {
        let (space, strips) = (self.space(&self.mesh), self.strips());
        let terms: Vec<_> = (0..6)
            .map(|term| {
                let (strip, axis) = (term / 2, term % 2);
                space.matrix::<1>(
                    |element| f64::from(strips[element] == strip),
                    |test, trial, _, _| test[axis] * trial[axis],
                )
            })
            .collect();
        let (down, up) = (
            Self::sigma(-Self::LARGEST_SHIFT),
            Self::sigma(Self::LARGEST_SHIFT),
        );
        [
            space.load(|_| 1.0),
            space.load(|element| SLOPES[strips[element]]),
        ]
        .map(|load| Case {
            lower: down.iter().zip(&up).map(|(a, b)| a.min(*b)).collect(),
            upper: down.iter().zip(&up).map(|(a, b)| a.max(*b)).collect(),
            ..Case::new(None, terms.clone(), load, 0.0, 0.0)
        })
    }

    /// The plain Poisson problem on the mesh with its nodes really moved, to be solved at `σ = (1)`.
    pub fn deformed(&self, l: f64) -> Case {
        let mut mesh = self.mesh.clone();
        for [_, y] in &mut mesh.points {
            *y += l * (3.0 * y.min(1.0 - *y)).min(1.0);
        }
        let space = self.space(&mesh);
        Case::new(
            None,
            vec![space.diffusion(|_| 1.0)],
            space.load(|_| 1.0),
            1.0,
            1.0,
        )
    }

    fn space<'a>(&self, mesh: &'a Mesh<2>) -> Space<'a, 2> {
        Space::new(mesh, |node| node < self.on_boundary)
    }

    fn strips(&self) -> Vec<usize> {
        (0..self.mesh.elements())
            .map(|element| (3.0 * self.mesh.centroid(element)[1]) as usize)
            .collect()
    }
}
