//! The cases on grids, and the public one. Those meshed by Netgen are in bench/harness/recipes.py.

use ckrylov_bench::Outcome;

/// How far the nodes of an irregular mesh move, in cells.
const JITTER: f64 = 0.15;

#[derive(Debug, Clone, Copy)]
pub enum Recipe {
    Board([usize; 2], usize, f64),
    Cube(usize, f64),
    Cantilever([usize; 3]),
    ThermalBlock,
}

impl Recipe {
    /// With about `scale` times the unknowns.
    pub fn named(name: &str, scale: f64) -> Option<Self> {
        use Recipe::{Board, Cantilever, Cube, ThermalBlock};
        // Multiples of the parts along an edge, so that borders follow the grid.
        let cells = |full: u32, dimension: f64, parts: usize| {
            let wanted = f64::from(full) * scale.powf(dimension.recip());
            parts * ((wanted / parts as f64).round() as usize).max(2)
        };
        Some(match name {
            "board" => Board([4, 4], cells(512, 2.0, 4), 0.0),
            "board-jittered" => Board([4, 4], cells(512, 2.0, 4), JITTER),
            "cube-regular" => Cube(cells(66, 3.0, 2), 0.0),
            "cube-jittered" => Cube(cells(32, 3.0, 2), JITTER),
            "pymor-2x2" => Board([2, 2], cells(256, 2.0, 2), 0.0),
            "pymor-2x4" => Board([2, 4], cells(128, 2.0, 4), 0.0),
            "elasticity" => Cantilever([cells(64, 3.0, 2), cells(22, 3.0, 1), cells(22, 3.0, 1)]),
            "thermal-block" => ThermalBlock,
            "growth-100k" => Board([2, 4], cells(316, 2.0, 4), 0.0),
            "growth-1m" => Board([2, 4], cells(1000, 2.0, 4), 0.0),
            _ => return None,
        })
    }

    pub fn generate(&self) -> Outcome<fem::Case> {
        Ok(match *self {
            Self::Board([rows, columns], cells, jitter) => {
                fem::checkerboard(rows, columns, cells, jitter)
            }
            Self::Cube(cells, jitter) => fem::cube([2; 3], cells, jitter),
            Self::Cantilever(cells) => fem::elasticity([2, 1, 1], cells, JITTER),
            Self::ThermalBlock => {
                let public = fem::PublicCase::thermal_block();
                public.ok_or("this case needs the public data")?.case
            }
        })
    }

    pub fn dofs_per_node(&self) -> i32 {
        match *self {
            Self::Cantilever(_) => 3,
            _ => 1,
        }
    }
}
