//! The problems behind the files in `tests/data/format-1`.

use ckrylov::{Contents, Options, Problem};

use super::fin::{Fin, PARAMS};

pub struct Shape {
    pub name: &'static str,
    pub fin: Fin,
    pub contents: Contents,
    /// Turns the fin's ordinary problem into this one.
    #[allow(dead_code, reason = "only record.rs builds")]
    pub adjust: fn(&mut Problem, &mut Options) -> ckrylov::Result<()>,
    /// Where the answers are recorded. The last lies outside the range.
    pub sigmas: [[f64; PARAMS]; 4],
    /// How far another order of operations may move an answer, relative to its array's largest.
    pub rounding: f64,
}

pub const FULL: Shape = Shape {
    name: "full",
    fin: Fin::FREE,
    contents: Contents::Whole,
    adjust: |_, _| Ok(()),
    sigmas: [
        [2.0, 7.0, 1.5],
        [1.0, 10.0, 2.0],
        [9.0, 1.25, 0.5],
        [0.5, 30.0, 3.0],
    ],
    rounding: 1e-11,
};

pub const FIXED_UNKNOWNS: Shape = Shape {
    name: "fixed-unknowns",
    fin: Fin::HELD,
    ..FULL
};

pub const OUTPUTS_ONLY: Shape = Shape {
    name: "outputs-only",
    contents: Contents::OutputsOnly,
    ..FIXED_UNKNOWNS
};

pub const HIGH_CONTRAST: Shape = Shape {
    name: "high-contrast",
    adjust: |problem, _| problem.set_range(&[1e-3, 1e-3, 0.0], &[1e3, 1e3, 2.0]),
    sigmas: [
        [2.0, 0.07, 1.5],
        [1e-3, 1e3, 2.0],
        [500.0, 0.02, 0.5],
        [1e-4, 30.0, 3.0],
    ],
    rounding: 1e-9,
    ..FULL
};

/// The samples follow the line σ_1 + σ_2 = 11, so the last σ is in their box but far from them.
pub const SAMPLES: Shape = Shape {
    name: "samples",
    adjust: |problem, _| {
        let sample = |k: u8| {
            [
                1.0 + f64::from(k / 5) / 2.0,
                10.0 - f64::from(k / 5) / 2.0,
                f64::from(k % 5) / 2.0,
            ]
        };
        problem.set_samples(&(0..95).flat_map(sample).collect::<Vec<_>>())
    },
    sigmas: [
        [2.0, 9.0, 1.5],
        [1.0, 10.0, 2.0],
        [6.2, 4.8, 0.6],
        [1.1, 1.2, 1.0],
    ],
    ..FULL
};

pub const WARNING: Shape = Shape {
    name: "warning",
    adjust: |_, options| options.set_max_dim(4),
    ..FIXED_UNKNOWNS
};
