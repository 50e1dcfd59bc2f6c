//! The paper's problems, each with the σ and direct solutions that its models are judged on.

use ckrylov::{Method, Model, Options, Problem};
use fem::{Case, Direct, Hole, Sampler};

use crate::{Result, common};

const TRIALS: usize = 100;

pub struct Example {
    pub name: String,
    pub case: Case,
    pub trials: Vec<Trial>,
    /// The parameter set where it is no box.
    samples: Option<Vec<f64>>,
}

/// One σ and the direct solution there.
pub struct Trial {
    pub sigma: Vec<f64>,
    exact: Vec<f64>,
}

/// How σ are drawn from a box.
#[derive(Clone, Copy)]
pub enum Draw {
    /// As in the paper.
    Uniform,
    /// Uniform, log-uniform and corners, which are harder.
    Mixed,
}

impl Example {
    pub fn in_box(name: String, case: Case, draw: Draw) -> Self {
        let mut sampler = Sampler::new(2021);
        let sigmas = match draw {
            Draw::Uniform => (0..TRIALS).map(|_| sampler.uniform(&case)).collect(),
            Draw::Mixed => sampler.mixed(&case, TRIALS),
        };
        let direct = Direct::new(&case);
        let trials = sigmas
            .into_iter()
            .map(|sigma| Trial {
                exact: direct.solve(&sigma),
                sigma,
            })
            .collect();
        Self {
            name,
            case,
            trials,
            samples: None,
        }
    }

    /// The three checkerboards, with `(cells − 1)²` unknowns.
    pub fn boards(cells: usize, draw: Draw) -> [Self; 3] {
        [(2, 2), (2, 4), (4, 4)].map(|(rows, columns)| {
            Self::in_box(
                format!("{rows}×{columns}"),
                fem::checkerboard(rows, columns, cells, 0.0),
                draw,
            )
        })
    }

    /// The hole with its whole load, judged by direct solves on the mesh really deformed by each shift.
    pub fn hole(shifts: &[f64]) -> Self {
        let hole = Hole::new(Hole::PAPER_CELLS);
        let trial = |&l: &f64| Trial {
            sigma: Hole::sigma(l),
            exact: Direct::new(&hole.deformed(l)).solve(&[1.0]),
        };
        Self {
            name: "hole".into(),
            case: hole.case(),
            trials: shifts.iter().map(trial).collect(),
            samples: Some(Hole::sweep(Hole::LARGEST_SHIFT, 200).concat()),
        }
    }

    /// The first of the two problems that the paper splits the hole into, at one shift.
    pub fn split_hole(l: f64) -> Self {
        let [case, _] = Hole::new(Hole::PAPER_CELLS).split_cases();
        let sigma = Hole::sigma(l);
        let trials = vec![Trial {
            exact: Direct::new(&case).solve(&sigma),
            sigma,
        }];
        Self {
            name: "hole with load ∫v".into(),
            case,
            trials,
            samples: None,
        }
    }

    /// One of the paper's methods, with its preconditioner `K(1, …, 1)`.
    pub fn build(&self, method: Method, order: usize, cutoffs: &[f64]) -> Result<Model> {
        let mut problem = common::problem_without_range(&self.case);
        problem.set_reference(&self.reference())?;
        let mut options = Options::new();
        options.set_method(method);
        options.set_order(order)?;
        options.set_cutoffs(cutoffs)?;
        Ok(ckrylov::build(&problem, &options)?)
    }

    pub fn build_to(&self, tolerance: f64) -> Result<Model> {
        let mut options = Options::new();
        options.set_tolerance(tolerance)?;
        Ok(ckrylov::build(&self.problem_with_range()?, &options)?)
    }

    pub fn reference(&self) -> Vec<f64> {
        vec![1.0; self.case.n_params()]
    }

    /// The relative energy error of each trial.
    pub fn errors(&self, model: &Model) -> Result<Vec<f64>> {
        let mut x = vec![0.0; self.case.n];
        let error = |trial: &Trial| {
            model.solve(&trial.sigma, &mut x, None)?;
            Ok(self.case.relative_error(&trial.sigma, &x, &trial.exact))
        };
        self.trials.iter().map(error).collect()
    }

    pub fn worst_error(&self, model: &Model) -> Result<f64> {
        Ok(self.errors(model)?.into_iter().fold(0.0, f64::max))
    }

    fn problem_with_range(&self) -> Result<Problem> {
        let mut problem = common::problem(&self.case);
        if let Some(samples) = &self.samples {
            problem.set_samples(samples)?;
        }
        Ok(problem)
    }
}
