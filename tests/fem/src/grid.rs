//! Structured meshes of a box that is divided into equal parts.

use std::array::from_fn;

use crate::Sampler;
use crate::mesh::Mesh;

/// Above a sixth of a cell, a tetrahedron could turn inside out.
const MOST_JITTER: f64 = 0.16;

pub(crate) struct Grid<const D: usize> {
    pub mesh: Mesh<D>,
    cells: [usize; D],
    /// Each element's part. Parts and nodes are numbered along the first axis first.
    part_of: Vec<usize>,
}

impl<const D: usize> Grid<D> {
    /// Cuts each cell into simplices around its diagonal. Each node moves by up to `jitter` cells
    /// along each axis, unless that would take it off an interface or a face.
    pub fn new(size: [f64; D], parts: [usize; D], cells: [usize; D], jitter: f64) -> Self {
        assert!(
            (0.0..=MOST_JITTER).contains(&jitter),
            "jitter lies in [0, {MOST_JITTER}]"
        );
        let axes: [Vec<Line>; D] = from_fn(|axis| lines(size[axis], parts[axis], cells[axis]));
        let nodes = cells.map(|count| count + 1);
        let mut sampler = Sampler::new(1);
        let points = (0..nodes.iter().product())
            .map(|node| {
                let index = unravel(node, nodes);
                from_fn(|axis| {
                    let line = &axes[axis][index[axis]];
                    line.position + line.freedom * sampler.between(-jitter, jitter)
                })
            })
            .collect();

        let paths: &[&[usize]] = match D {
            2 => &[&[0, 1], &[1, 0]],
            _ => &[
                &[0, 1, 2],
                &[0, 2, 1],
                &[1, 0, 2],
                &[1, 2, 0],
                &[2, 0, 1],
                &[2, 1, 0],
            ],
        };
        let (mut connectivity, mut part_of) = (Vec::new(), Vec::new());
        for cell in 0..cells.iter().product() {
            let origin = unravel(cell, cells);
            for &path in paths {
                let mut corner = origin;
                connectivity.push(ravel(corner, nodes));
                for &axis in path {
                    corner[axis] += 1;
                    connectivity.push(ravel(corner, nodes));
                }
                part_of.push(ravel(from_fn(|axis| axes[axis][origin[axis]].part), parts));
            }
        }
        Self {
            mesh: Mesh {
                points,
                connectivity,
            },
            cells,
            part_of,
        }
    }

    /// A node's position in cells along each axis.
    pub fn index(&self, node: usize) -> [usize; D] {
        unravel(node, self.cells.map(|count| count + 1))
    }

    pub fn is_on_boundary(&self, node: usize) -> bool {
        (self.index(node).into_iter().zip(self.cells))
            .any(|(index, last)| index == 0 || index == last)
    }

    /// 1 on the elements of `part`, 0 on the others.
    pub fn indicator(&self, part: usize) -> impl Fn(usize) -> f64 {
        move |element| f64::from(self.part_of[element] == part)
    }
}

/// A grid line across one axis.
struct Line {
    position: f64,
    /// The length that jitter is a fraction of; 0 on an interface.
    freedom: f64,
    /// The part of the cell that starts here.
    part: usize,
}

/// Parts have equal lengths even where they cannot have equally many cells.
fn lines(length: f64, parts: usize, cells: usize) -> Vec<Line> {
    assert!((1..=cells).contains(&parts), "each part needs a cell");
    let part_length = length / parts as f64;
    let mut lines = Vec::new();
    for part in 0..parts {
        let count = (part + 1) * cells / parts - part * cells / parts;
        let width = part_length / count as f64;
        lines.extend((0..count).map(|cell| Line {
            position: part as f64 * part_length + cell as f64 * width,
            freedom: if cell == 0 { 0.0 } else { width },
            part,
        }));
    }
    lines.push(Line {
        position: length,
        freedom: 0.0,
        part: parts,
    });
    lines
}

fn unravel<const D: usize>(mut number: usize, counts: [usize; D]) -> [usize; D] {
    counts.map(|count| {
        let index = number % count;
        number /= count;
        index
    })
}

fn ravel<const D: usize>(index: [usize; D], counts: [usize; D]) -> usize {
    (0..D)
        .rev()
        .fold(0, |number, axis| number * counts[axis] + index[axis])
}
