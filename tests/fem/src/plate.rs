//! Heat conduction on an unstructured mesh, in pieces from which a test makes its own conditions.

use delaunator::{Point, triangulate};

use crate::assembly::Space;
use crate::mesh::{Mesh, dot};
use crate::{Csr, Sampler};

/// The unit square, as the Delaunay triangles of random points. No unknown is fixed.
pub struct Plate {
    mesh: Mesh<2>,
    /// Each element belongs to the material of the nearest of these.
    grains: Vec<[f64; 2]>,
}

#[derive(Clone, Copy)]
pub enum Side {
    Left,
    Right,
}

impl Plate {
    /// With `divisions` edges along each side, and about `divisions²` nodes.
    pub fn new(materials: usize, divisions: usize, seed: u64) -> Self {
        let (mut sampler, step) = (Sampler::new(seed), 1.0 / divisions as f64);
        let mut points = Vec::new();
        for place in (0..divisions).map(|i| i as f64 * step) {
            points.extend([
                [place, 0.0],
                [1.0, place],
                [1.0 - place, 1.0],
                [0.0, 1.0 - place],
            ]);
        }
        scatter(
            &mut points,
            divisions * divisions + 3 * divisions,
            0.6 * step,
            &mut sampler,
        );
        let mut grains = Vec::new();
        scatter(
            &mut grains,
            materials,
            0.5 / (materials as f64).sqrt(),
            &mut sampler,
        );
        let sites: Vec<Point> = points.iter().map(|&[x, y]| Point { x, y }).collect();
        let connectivity = triangulate(&sites).triangles;
        Self {
            mesh: Mesh {
                points,
                connectivity,
            },
            grains,
        }
    }

    pub fn n(&self) -> usize {
        self.mesh.points.len()
    }

    pub fn points(&self) -> &[[f64; 2]] {
        &self.mesh.points
    }

    pub fn centroids(&self) -> Vec<[f64; 2]> {
        (0..self.mesh.elements())
            .map(|element| self.mesh.centroid(element))
            .collect()
    }

    /// `∫ c ∇u·∇v`, with `c` given for each element.
    pub fn conduction(&self, conductivity: impl Fn(usize) -> f64) -> Csr {
        Space::new(&self.mesh, |_| false).diffusion(conductivity)
    }

    /// The conduction of each material.
    pub fn materials(&self) -> Vec<Csr> {
        let of =
            |material| self.conduction(|element| f64::from(self.material(element) == material));
        (0..self.grains.len()).map(of).collect()
    }

    /// `∫ c u v`, with `c` given for each element.
    pub fn mass(&self, capacity: impl Fn(usize) -> f64) -> Csr {
        let mut entries = Vec::new();
        for element in 0..self.mesh.elements() {
            let share = capacity(element) * self.mesh.shape(element).volume / 12.0;
            for &a in self.mesh.corners(element) {
                let corners = self.mesh.corners(element).iter();
                entries.extend(corners.map(|&b| (a, b, share * (1.0 + f64::from(a == b)))));
            }
        }
        Csr::from_triplets(self.n(), entries)
    }

    /// A unit source everywhere, or in one material.
    pub fn source(&self, material: Option<usize>) -> Vec<f64> {
        let is_heated =
            |element| material.is_none_or(|material| self.material(element) == material);
        Space::new(&self.mesh, |_| false).load(|element| f64::from(is_heated(element)))
    }

    /// From the bottom up.
    pub fn nodes_on(&self, side: Side) -> Vec<usize> {
        let (points, x) = (self.points(), side as usize as f64);
        let mut nodes: Vec<usize> = (0..self.n()).filter(|&node| points[node][0] == x).collect();
        nodes.sort_by(|&a, &b| points[a][1].total_cmp(&points[b][1]));
        nodes
    }

    /// `∫ u v` along a side.
    pub fn film(&self, side: Side) -> Csr {
        self.mesh.line_mass(&self.nodes_on(side), 1)
    }

    /// `−∫ ∂u/∂n v + u ∂v/∂n` along the left side, for one material: Nitsche's consistency terms.
    pub fn flux_on_left(&self, material: usize) -> Csr {
        let (mesh, mut entries) = (&self.mesh, Vec::new());
        for element in (0..mesh.elements()).filter(|&element| self.material(element) == material) {
            let corners = mesh.corners(element);
            let edge: Vec<usize> = corners
                .iter()
                .copied()
                .filter(|&node| mesh.points[node][0] == 0.0)
                .collect();
            let &[a, b] = &edge[..] else { continue };
            let half = 0.5 * (mesh.points[a][1] - mesh.points[b][1]).abs();
            for (&node, gradient) in corners.iter().zip(mesh.shape(element).gradients) {
                let value = half * gradient[0];
                entries.extend([
                    (a, node, value),
                    (node, a, value),
                    (b, node, value),
                    (node, b, value),
                ]);
            }
        }
        Csr::from_triplets(self.n(), entries)
    }

    pub fn material(&self, element: usize) -> usize {
        let centroid = self.mesh.centroid(element);
        let distance = |&grain: &usize| squared_distance(self.grains[grain], centroid);
        (0..self.grains.len())
            .min_by(|a, b| distance(a).total_cmp(&distance(b)))
            .unwrap()
    }
}

/// Adds random points, none nearer than `spacing` to another, until there are `count`.
fn scatter(points: &mut Vec<[f64; 2]>, count: usize, spacing: f64, sampler: &mut Sampler) {
    while points.len() < count {
        let point = [(); 2].map(|()| sampler.between(0.5 * spacing, 1.0 - 0.5 * spacing));
        if points
            .iter()
            .all(|&other| squared_distance(point, other) >= spacing * spacing)
        {
            points.push(point);
        }
    }
}

fn squared_distance(a: [f64; 2], b: [f64; 2]) -> f64 {
    let difference = [a[0] - b[0], a[1] - b[1]];
    dot(&difference, &difference)
}
