//! A cooling fin and its direct solution.
//!
//! Link i joins nodes i − 1 and i, and conducts with σ_1 or σ_2, in stretches of five. Every node
//! loses `LOSS` times its temperature and gains 1, and the tip gains σ_3 more.

use ckrylov::{Flags, Problem};

pub const NODES: usize = 40;
pub const PARAMS: usize = 3;
pub const MIDDLE: usize = 17;
pub const TIP: usize = NODES - 1;
pub const LOSS: f64 = 0.05;
pub const LOWER: [f64; PARAMS] = [1.0, 1.0, 0.0];
pub const UPPER: [f64; PARAMS] = [10.0, 10.0, 2.0];

fn material(link: usize) -> usize {
    1 + link / 5 % 2
}

/// The entries of `K_term`, some of them repeated.
pub fn triplets(term: usize) -> Vec<(usize, usize, f64)> {
    if term == 0 {
        return (0..NODES).map(|i| (i, i, LOSS)).collect();
    }
    let links = (1..NODES).filter(|&link| material(link) == term);
    let entries = |i| {
        [
            (i, i, 1.0),
            (i - 1, i - 1, 1.0),
            (i, i - 1, -1.0),
            (i - 1, i, -1.0),
        ]
    };
    links.flat_map(entries).collect()
}

pub fn unit(node: usize) -> Vec<f64> {
    (0..NODES).map(|i| f64::from(i == node)).collect()
}

pub fn add_term(problem: &mut Problem, term: usize, from: usize, weight: f64) {
    let scaled = triplets(from)
        .into_iter()
        .map(|(i, j, a)| (i, j, weight * a));
    let (rows, cols, values): (Vec<_>, Vec<_>, Vec<_>) = scaled.collect();
    problem
        .add_coo(term, &rows, &cols, &values, Flags::NONE)
        .unwrap();
}

/// Adds the loads, the outputs of [`Fin::outputs`] and the range.
pub fn complete(problem: &mut Problem) {
    problem.add_load(0, &[1.0; NODES]).unwrap();
    problem.add_load(3, &unit(TIP)).unwrap();
    problem.add_output(&[1.0; NODES]).unwrap();
    problem.add_output(&unit(MIDDLE)).unwrap();
    problem.set_range(&LOWER, &UPPER).unwrap();
}

/// Solves K(σ) x = b from the tip, with no subtraction, so to full accuracy at any contrast.
pub fn eliminate(sigma: &[f64], b: &[f64], root: Option<f64>) -> Vec<f64> {
    let (mut loss, mut x) = ([LOSS; NODES], b.to_vec());
    for i in (1..NODES).rev() {
        let k = sigma[material(i) - 1];
        let share = k / (k + loss[i]);
        loss[i - 1] += share * loss[i];
        x[i - 1] += share * x[i];
    }
    x[0] = root.unwrap_or(x[0] / loss[0]);
    for i in 1..NODES {
        let k = sigma[material(i) - 1];
        x[i] = (x[i] + k * x[i - 1]) / (k + loss[i]);
    }
    x
}

fn energy(sigma: &[f64], x: &[f64]) -> f64 {
    let links = (1..NODES).map(|i| sigma[material(i) - 1] * (x[i] - x[i - 1]).powi(2));
    links.sum::<f64>() + x.iter().map(|x| LOSS * x * x).sum::<f64>()
}

#[derive(Clone, Copy)]
pub struct Fin {
    /// The temperature at which node 0 is held, if it is.
    pub root: Option<f64>,
}

impl Fin {
    pub const FREE: Self = Self { root: None };
    pub const HELD: Self = Self { root: Some(2.5) };

    pub fn problem(self) -> Problem {
        let mut problem = Problem::new(NODES, PARAMS).unwrap();
        (0..3).for_each(|term| add_term(&mut problem, term, term, 1.0));
        complete(&mut problem);
        if let Some(root) = self.root {
            problem.fix_dofs(&[0], Some(&[root]), Flags::NONE).unwrap();
        }
        problem
    }

    fn solve(self, sigma: &[f64]) -> Vec<f64> {
        let mut b = [1.0; NODES];
        b[TIP] += sigma[2];
        eliminate(sigma, &b, self.root)
    }

    /// The first output is a load and the second is not, which their bounds treat differently.
    pub fn outputs(self, sigma: &[f64]) -> [f64; 2] {
        let x = self.solve(sigma);
        [x.iter().sum(), x[MIDDLE]]
    }

    /// The error that a bound must cover: relative, in the energy norm, over the free unknowns.
    pub fn error(self, sigma: &[f64], x: &[f64]) -> f64 {
        let mut exact = self.solve(sigma);
        let error: Vec<f64> = x.iter().zip(&exact).map(|(x, exact)| x - exact).collect();
        if self.root.is_some() {
            exact[0] = 0.0;
        }
        (energy(sigma, &error) / energy(sigma, &exact)).sqrt()
    }
}
