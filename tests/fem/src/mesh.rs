//! Meshes of triangles (`D = 2`) or tetrahedra (`D = 3`).

use std::array::from_fn;

use crate::Csr;

#[derive(Clone)]
pub(crate) struct Mesh<const D: usize> {
    pub points: Vec<[f64; D]>,
    /// `D + 1` nodes for each element.
    pub connectivity: Vec<usize>,
}

/// What linear shape functions need of an element.
pub(crate) struct Shape<const D: usize> {
    pub volume: f64,
    /// One for each corner; a triangle leaves the last unused.
    pub gradients: [[f64; D]; 4],
}

impl<const D: usize> Mesh<D> {
    pub fn elements(&self) -> usize {
        self.connectivity.len() / (D + 1)
    }

    pub fn corners(&self, element: usize) -> &[usize] {
        &self.connectivity[element * (D + 1)..][..D + 1]
    }

    pub fn centroid(&self, element: usize) -> [f64; D] {
        let corners = self.corners(element);
        from_fn(|axis| {
            corners
                .iter()
                .map(|&node| self.points[node][axis])
                .sum::<f64>()
                / (D + 1) as f64
        })
    }

    /// `∫ u v` along a line of nodes that ascends along an axis.
    pub fn line_mass(&self, nodes: &[usize], axis: usize) -> Csr {
        let masses = nodes.windows(2).flat_map(|edge| {
            let (a, b) = (edge[0], edge[1]);
            let sixth = (self.points[b][axis] - self.points[a][axis]) / 6.0;
            [
                (a, a, 2.0 * sixth),
                (a, b, sixth),
                (b, a, sixth),
                (b, b, 2.0 * sixth),
            ]
        });
        Csr::from_triplets(self.points.len(), masses)
    }

    pub fn shape(&self, element: usize) -> Shape<D> {
        let corners = self.corners(element);
        // The identity pads a triangle's Jacobian, so that one formula serves both dimensions.
        let mut edges = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
        for (edge, &end) in edges.iter_mut().zip(&corners[1..]) {
            let step: [f64; D] =
                from_fn(|axis| self.points[end][axis] - self.points[corners[0]][axis]);
            edge[..D].copy_from_slice(&step);
        }
        let cofactors: [[f64; 3]; 3] = from_fn(|k| cross(edges[(k + 1) % 3], edges[(k + 2) % 3]));
        let determinant = dot(&edges[0], &cofactors[0]);
        let mut gradients = [[0.0; D]; 4];
        for k in 0..D {
            gradients[k + 1] = from_fn(|axis| cofactors[k][axis] / determinant);
            gradients[0] = from_fn(|axis| gradients[0][axis] - gradients[k + 1][axis]);
        }
        Shape {
            volume: determinant.abs() / if D == 2 { 2.0 } else { 6.0 },
            gradients,
        }
    }
}

pub(crate) fn dot<const D: usize>(a: &[f64; D], b: &[f64; D]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn cross(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
    from_fn(|k| a[(k + 1) % 3] * b[(k + 2) % 3] - a[(k + 2) % 3] * b[(k + 1) % 3])
}
