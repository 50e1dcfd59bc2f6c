//! The generated cases. `jitter` moves each node by up to that fraction of a cell, at most 0.16,
//! and keeps interfaces straight; 0 gives a uniform mesh.

use std::f64::consts::PI;

use crate::assembly::Space;
use crate::grid::Grid;
use crate::mesh::dot;
use crate::{Case, Csr, Sampler};

/// `−∇·(σ ∇u) = 1` on the unit square with `u = 0` around it, and one σ in `[1, 20]` for each of
/// `rows × columns` parts. `n = (cells − 1)²`.
pub fn checkerboard(rows: usize, columns: usize, cells: usize, jitter: f64) -> Case {
    conductivities([columns, rows], cells, jitter)
}

/// The checkerboard's problem on the unit cube. `n = (cells − 1)³`.
pub fn cube(parts: [usize; 3], cells: usize, jitter: f64) -> Case {
    conductivities(parts, cells, jitter)
}

fn conductivities<const D: usize>(parts: [usize; D], cells: usize, jitter: f64) -> Case {
    let grid = Grid::new([1.0; D], parts, [cells; D], jitter);
    let space = Space::new(&grid.mesh, |node| grid.is_on_boundary(node));
    let terms = (0..parts.iter().product()).map(|part| space.diffusion(grid.indicator(part)));
    Case::new(None, terms.collect(), space.load(|_| 1.0), 1.0, 20.0)
}

/// A cantilever 1 m long with cubic cells, clamped at `x = 0` and loaded by the weight of steel,
/// in SI units. σ is `(λ, μ)` for each part in turn, in `[6e9, 1.2e11]` and `[4e9, 8e10]` Pa.
/// `n = 3 cells[0] (cells[1] + 1) (cells[2] + 1)`.
pub fn elasticity(parts: [usize; 3], cells: [usize; 3], jitter: f64) -> Case {
    const SPECIFIC_WEIGHT: f64 = 7850.0 * 9.81;
    let size = cells.map(|count| count as f64 / cells[0] as f64);
    let grid = Grid::new(size, parts, cells, jitter);
    let space = Space::new(&grid.mesh, |node| grid.index(node)[0] == 0);
    let count = parts.iter().product();
    let terms = (0..count).flat_map(|part| {
        let dilatation =
            space.matrix::<3>(grid.indicator(part), |test, trial, a, b| test[a] * trial[b]);
        let shear = space.matrix::<3>(grid.indicator(part), |test, trial, a, b| {
            test[b] * trial[a] + if a == b { dot(test, trial) } else { 0.0 }
        });
        [dilatation, shear]
    });
    let weights = space.load(|_| SPECIFIC_WEIGHT);
    let load = weights
        .iter()
        .flat_map(|weight| [0.0, 0.0, -weight])
        .collect();
    Case {
        lower: [6e9, 4e9].repeat(count),
        upper: [1.2e11, 8e10].repeat(count),
        ..Case::new(None, terms.collect(), load, 0.0, 0.0)
    }
}

/// `−Δu = 1` on the unit square with `∂u/∂n + σ u = 0`, and one σ in `[1e-4, 1e4]` for each side:
/// left, right, bottom, top. The constant term is the singular stiffness. `n = (cells + 1)²`.
pub fn robin(cells: usize, jitter: f64) -> Case {
    let grid = Grid::new([1.0; 2], [1; 2], [cells; 2], jitter);
    let space = Space::new(&grid.mesh, |_| false);
    let points = &grid.mesh.points;
    let sides = [(0, 0), (0, cells), (1, 0), (1, cells)].map(|(axis, position)| {
        let nodes: Vec<usize> = (0..points.len())
            .filter(|&node| grid.index(node)[axis] == position)
            .collect();
        grid.mesh.line_mass(&nodes, 1 - axis)
    });
    Case::new(
        Some(space.diffusion(|_| 1.0)),
        sides.into(),
        space.load(|_| 1.0),
        1e-4,
        1e4,
    )
}

/// `−∇·(c ∇u) = 1` on the unit square with `c = 1 + Σ σ_k w_k cos(p_k π x) cos(q_k π y)` and σ in
/// `[−1, 1]`, like a Karhunen–Loève expansion. The `w_k` fall as `k^−decay` and add up to
/// `amplitude`, so `c ≥ 1 − amplitude`. Every mode is indefinite. `n = (cells − 1)²`.
pub fn random_field(modes: usize, cells: usize, amplitude: f64, decay: f64) -> Case {
    let grid = Grid::new([1.0; 2], [1; 2], [cells; 2], 0.0);
    let space = Space::new(&grid.mesh, |node| grid.is_on_boundary(node));
    let weights: Vec<f64> = (1..=modes).map(|k| (k as f64).powf(-decay)).collect();
    let scale = amplitude / weights.iter().sum::<f64>();
    let wave_numbers =
        (1..).flat_map(|sum: u32| (0..=sum).map(move |p| (f64::from(p), f64::from(sum - p))));
    let terms = weights.iter().zip(wave_numbers).map(|(weight, (p, q))| {
        let mode: Vec<f64> = (0..grid.mesh.elements())
            .map(|element| grid.mesh.centroid(element))
            .map(|[x, y]| scale * weight * (p * PI * x).cos() * (q * PI * y).cos())
            .collect();
        space.diffusion(|element| mode[element])
    });
    Case::new(
        Some(space.diffusion(|_| 1.0)),
        terms.collect(),
        space.load(|_| 1.0),
        -1.0,
        1.0,
    )
}

/// A positive diagonal constant term, `n_params` sparse semidefinite terms with no structure, and a
/// random load. σ lies in `[1, 10]`.
pub fn random_system(n: usize, n_params: usize, seed: u64) -> Case {
    let mut sampler = Sampler::new(seed);
    let diagonal = Csr::from_triplets(n, (0..n).map(|row| (row, row, sampler.between(0.1, 1.0))));
    let terms = (0..n_params)
        .map(|_| {
            let mut triplets = Vec::new();
            for _ in 0..(2 * n).div_ceil(n_params) {
                // Short binary fractions multiply and add without rounding: exactly semidefinite.
                let spring = [(); 3].map(|()| {
                    (
                        sampler.below(n),
                        (sampler.below(2048) as f64 - 1023.5) / 1024.0,
                    )
                });
                for (row, a) in spring {
                    triplets.extend(spring.map(|(column, b)| (row, column, a * b)));
                }
            }
            Csr::from_triplets(n, triplets)
        })
        .collect();
    Case::new(Some(diagonal), terms, sampler.vector(n), 1.0, 10.0)
}
