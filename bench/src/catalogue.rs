//! The benchmark cases.

use crate::Outcome;

/// How far the nodes of an irregular mesh move, in cells.
const JITTER: f64 = 0.15;

#[derive(Debug, Clone, Copy)]
enum Geometry {
    Board([usize; 2], usize, f64),
    Cube(usize, f64),
    Cantilever([usize; 3]),
    ThermalBlock,
}

#[derive(Debug, Clone, Copy)]
pub struct Recipe {
    geometry: Geometry,
    /// How many σ get a direct solution to measure true errors against.
    pub tests: usize,
}

impl Recipe {
    /// With `small`, the same problem on a mesh that takes no time.
    pub fn named(name: &str, small: bool) -> Outcome<Self> {
        use Geometry::{Board, Cantilever, Cube, ThermalBlock};
        let cells = |full, tiny| if small { tiny } else { full };
        let (geometry, tests) = match name {
            "board" => (Board([4, 4], cells(512, 16), 0.0), 18),
            "board-jittered" => (Board([4, 4], cells(512, 16), JITTER), 18),
            "cube" => (Cube(cells(66, 6), 0.0), 4),
            "cube-jittered" => (Cube(cells(32, 6), JITTER), 9),
            "pymor-2x2" => (Board([2, 2], cells(256, 24), 0.0), 60),
            "pymor-2x4" => (Board([2, 4], cells(128, 8), 0.0), 60),
            "elasticity" => (Cantilever([cells(64, 6), cells(22, 2), cells(22, 2)]), 6),
            "thermal-block" => (ThermalBlock, cells(120, 12)),
            "growth-100k" => (Board([2, 4], cells(316, 12), 0.0), 6),
            "growth-1m" => (Board([2, 4], cells(1000, 24), 0.0), 2),
            _ => {
                return Err(format!(
                    "no case is named {name}; run this program with no arguments for the list"
                )
                .into());
            }
        };
        Ok(Self { geometry, tests })
    }

    pub fn generate(&self) -> Outcome<fem::Case> {
        Ok(match self.geometry {
            Geometry::Board([rows, columns], cells, jitter) => {
                fem::checkerboard(rows, columns, cells, jitter)
            }
            Geometry::Cube(cells, jitter) => fem::cube([2; 3], cells, jitter),
            Geometry::Cantilever(cells) => fem::elasticity([2, 1, 1], cells, JITTER),
            Geometry::ThermalBlock => {
                let public = fem::PublicCase::thermal_block();
                public.ok_or("this case needs the public data")?.case
            }
        })
    }

    pub fn dofs_per_node(&self) -> i32 {
        match self.geometry {
            Geometry::Cantilever(_) => 3,
            _ => 1,
        }
    }
}
