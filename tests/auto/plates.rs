//! Small models on unstructured meshes.

use fem::{Case, Plate, Side};

/// Ranges that take one factorisation, and many.
pub const MILD: (f64, f64) = (0.1, 1.0);
pub const WIDE: (f64, f64) = (1e-2, 1e3);

/// One conductivity for each material and a source in all, with no boundary condition yet.
pub fn floating(plate: &Plate, (lower, upper): (f64, f64)) -> Case {
    Case::new(None, plate.materials(), plate.source(None), lower, upper)
}

pub fn off_the_wall(plate: &Plate) -> Vec<usize> {
    let wall = plate.nodes_on(Side::Left);
    (0..plate.n()).filter(|node| !wall.contains(node)).collect()
}

/// The case with its left side at zero.
pub fn walled(plate: &Plate, case: &Case) -> Case {
    case.restricted(&off_the_wall(plate), &vec![0.0; plate.n()])
}

pub fn heated(materials: usize, divisions: usize, range: (f64, f64), seed: u64) -> Case {
    let plate = Plate::new(materials, divisions, seed);
    walled(&plate, &floating(&plate, range))
}

pub fn point_load(n: usize, row: usize, size: f64) -> Vec<f64> {
    (0..n).map(|other| size * f64::from(other == row)).collect()
}
