//! An unstructured mesh of the unit square with a round hole.

use std::f64::consts::TAU;

use delaunator::{Point, triangulate};

use crate::mesh::Mesh;

const RADIUS: f64 = 0.15;
const INTERFACES: [f64; 2] = [1.0 / 3.0, 2.0 / 3.0];
const SMOOTHING_ROUNDS: usize = 5;

/// A smoothed Delaunay mesh with edges of about `1 / cells` that conforms to `y = 1/3` and
/// `y = 2/3`, and the number of boundary nodes, which come first.
pub(crate) fn hole_mesh(cells: usize) -> (Mesh<2>, usize) {
    assert!(
        cells >= 9 && cells.is_multiple_of(3),
        "cells is a multiple of 3, from 9"
    );
    let tick = |k: usize| k as f64 / cells as f64;
    let spacing = tick(1);

    let on_circle = (TAU * RADIUS / spacing).round() as usize;
    let mut points: Vec<[f64; 2]> = (0..on_circle)
        .map(|k| (TAU * k as f64 / on_circle as f64).sin_cos())
        .map(|(sin, cos)| [0.5 + RADIUS * cos, 0.5 + RADIUS * sin])
        .collect();
    for k in 0..cells {
        points.extend([
            [tick(k), 0.0],
            [1.0, tick(k)],
            [tick(k + 1), 1.0],
            [0.0, tick(k + 1)],
        ]);
    }
    let on_boundary = points.len();
    points.extend((1..cells).flat_map(|k| INTERFACES.map(|y| [tick(k), y])));
    let pinned = points.len();

    let row_height = spacing * 0.75_f64.sqrt();
    for row in 0..2 * cells {
        let shift = (row % 2) as f64 * 0.5 * spacing;
        let lattice = (0..cells).map(|k| [tick(k) + shift, row as f64 * row_height]);
        points.extend(lattice.filter(|&point| clearance(point) > 0.45 * spacing));
    }

    let mut mesh = delaunay(points, on_circle);
    for _ in 0..SMOOTHING_ROUNDS {
        mesh = delaunay(smoothed(&mesh, pinned), on_circle);
    }
    let hole = on_circle as f64 * RADIUS * RADIUS * (TAU / on_circle as f64).sin() / 2.0;
    let area: f64 = (0..mesh.elements())
        .map(|element| mesh.shape(element).volume)
        .sum();
    assert!(
        (area + hole - 1.0).abs() < 1e-9,
        "the triangles do not tile the domain"
    );
    (mesh, on_boundary)
}

/// The distance to the nearest boundary or interface; negative outside the domain.
fn clearance([x, y]: [f64; 2]) -> f64 {
    let [below, above] = INTERFACES.map(|line| (y - line).abs());
    let to_circle = (x - 0.5).hypot(y - 0.5) - RADIUS;
    [x, 1.0 - x, y, 1.0 - y, below, above]
        .into_iter()
        .fold(to_circle, f64::min)
}

/// Triangulates each strip alone, so that no triangle crosses an interface. Those inside the hole,
/// whose corners are all among the first points, are left out.
fn delaunay(points: Vec<[f64; 2]>, on_circle: usize) -> Mesh<2> {
    let mut connectivity = Vec::new();
    for strip in [0.0, INTERFACES[0], INTERFACES[1], 1.0].windows(2) {
        let (nodes, sites): (Vec<usize>, Vec<Point>) = (points.iter().enumerate())
            .filter(|(_, [_, y])| (strip[0]..=strip[1]).contains(y))
            .map(|(node, &[x, y])| (node, Point { x, y }))
            .unzip();
        for corners in triangulate(&sites).triangles.chunks(3) {
            if corners.iter().any(|&site| nodes[site] >= on_circle) {
                connectivity.extend(corners.iter().map(|&site| nodes[site]));
            }
        }
    }
    Mesh {
        points,
        connectivity,
    }
}

/// Moves each point after the first `pinned` to the centre of mass of its triangles.
fn smoothed(mesh: &Mesh<2>, pinned: usize) -> Vec<[f64; 2]> {
    let mut moments = vec![[0.0; 3]; mesh.points.len()];
    for element in 0..mesh.elements() {
        let (area, [x, y]) = (mesh.shape(element).volume, mesh.centroid(element));
        for &node in mesh.corners(element) {
            let [mass, mx, my] = moments[node];
            moments[node] = [mass + area, mx + area * x, my + area * y];
        }
    }
    let centres = moments[pinned..]
        .iter()
        .map(|[mass, mx, my]| [mx / mass, my / mass]);
    mesh.points[..pinned]
        .iter()
        .copied()
        .chain(centres)
        .collect()
}
