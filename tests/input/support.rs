//! Problems with known answers, and the checks that the modules share.

use std::fmt::Debug;

use ckrylov::{ErrorKind, Model, Options, Problem, Result};
use fem::{Case, Csr, Direct, Sampler};

pub const TOLERANCE: f64 = 1e-8;
/// What a build promises for every σ in its range.
pub const PROMISED: f64 = 5.0 * TOLERANCE;

pub fn build(problem: &Problem) -> Result<Model> {
    let mut options = Options::new();
    options.set_tolerance(TOLERANCE)?;
    options.set_threads(1)?;
    ckrylov::build(problem, &options)
}

pub fn build_without_warning(problem: &Problem, label: &str) -> Model {
    let model = build(problem).unwrap_or_else(|error| panic!("{label}: {error}"));
    assert_eq!(model.report().boundary_warning, None, "{label}");
    assert_eq!(model.report().tolerance_warning, None, "{label}");
    model
}

pub fn solve(model: &Model, sigma: &[f64]) -> Vec<f64> {
    let mut x = vec![f64::NAN; model.n()];
    model.solve(sigma, &mut x, None).unwrap();
    x
}

/// Small systems: semidefinite and indefinite terms, with and without a constant one.
pub fn cases() -> [Case; 4] {
    [
        fem::checkerboard(2, 2, 8, 0.15),
        fem::elasticity([2, 1, 1], [4, 1, 1], 0.1),
        fem::random_field(3, 7, 0.7, 1.0),
        fem::random_system(30, 3, 5),
    ]
}

pub fn shuffle<T>(items: &mut [T], sampler: &mut Sampler) {
    for last in 1..items.len() {
        items.swap(last, sampler.below(last + 1));
    }
}

/// The largest relative energy error of a model of `case`, on a few σ.
pub fn error(model: &Model, case: &Case) -> f64 {
    Supported::new(case.clone(), vec![None; case.n]).error(model)
}

#[track_caller]
pub fn assert_solves(problem: &Problem, case: &Case, label: &str) {
    let error = error(&build_without_warning(problem, label), case);
    assert!(error <= PROMISED, "{label}: the error is {error:e}");
}

#[track_caller]
pub fn assert_refused<T>(result: Result<T>, kind: ErrorKind, words: &[&str]) {
    let Err(error) = result else {
        panic!("expected {kind:?} with {words:?}, but the call succeeded");
    };
    assert_eq!(error.kind(), kind, "{error}");
    assert_mentions(&error.to_string(), words);
}

#[track_caller]
pub fn assert_mentions(message: &str, words: &[impl AsRef<str> + Debug]) {
    for word in words {
        assert!(
            message.contains(word.as_ref()),
            "{word:?} is not in: {message}"
        );
    }
}

/// Applies `edit` to row, column and value of every entry of a term.
pub fn edit_term(case: &mut Case, term: usize, mut edit: impl FnMut(usize, usize, f64) -> f64) {
    let entries = case.terms[term].iter().flat_map(Csr::triplets);
    let edited = Csr::from_triplets(
        case.n,
        entries.map(|(i, j, value)| (i, j, edit(i, j, value))),
    );
    case.terms[term] = Some(edited);
}

pub fn add_entries(
    case: &mut Case,
    term: usize,
    more: impl IntoIterator<Item = (usize, usize, f64)>,
) {
    let entries = case.terms[term].iter().flat_map(Csr::triplets);
    case.terms[term] = Some(Csr::from_triplets(case.n, entries.chain(more)));
}

pub fn load_mut(case: &mut Case, term: usize) -> &mut [f64] {
    case.loads[term].get_or_insert(vec![0.0; case.n])
}

/// The same system in the unknowns `x_i / scales[i]`.
pub fn rescaled(case: &Case, scales: &[f64]) -> Case {
    let mut case = case.clone();
    for term in 0..case.terms.len() {
        edit_term(&mut case, term, |i, j, value| {
            value * (scales[i] * scales[j])
        });
        let load = load_mut(&mut case, term);
        load.iter_mut()
            .zip(scales)
            .for_each(|(value, scale)| *value *= scale);
    }
    case
}

/// How a FEM code imposes a boundary value.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Treatment {
    RowAndColumnCleared,
    RowCleared,
    /// The diagonal and the load are overwritten.
    PenaltySet,
    PenaltyAdded,
}

/// An unconstrained system, and values for some of its unknowns.
pub struct Supported {
    pub case: Case,
    pub values: Vec<Option<f64>>,
}

impl Supported {
    pub fn new(case: Case, values: Vec<Option<f64>>) -> Self {
        Self { case, values }
    }

    /// Fixes a run of unknowns and a few more, some at zero and some at the solution's size.
    pub fn random(case: Case, sampler: &mut Sampler) -> Self {
        let x = Direct::new(&case).solve(&sampler.uniform(&case));
        let size = x.iter().fold(0.0, |most: f64, x| most.max(x.abs()));
        let mut values = vec![None; case.n];
        for row in [0, 1, 2, 3, case.n / 2, case.n - 1] {
            values[row] = Some(size * sampler.between(-1.0, 1.0));
        }
        values[1] = Some(0.0);
        Self { case, values }
    }

    pub fn fixed(&self) -> impl Iterator<Item = (usize, f64)> + Clone {
        let values = self.values.iter().enumerate();
        values.filter_map(|(row, value)| Some((row, (*value)?)))
    }

    /// The system as a code leaves it that puts `diagonals[term]` in the treated rows.
    pub fn treated(&self, treatment: Treatment, diagonals: &[f64]) -> Case {
        let mut case = self.case.clone();
        let is_fixed = |row: usize| self.values[row].is_some();
        for (term, &diagonal) in diagonals.iter().enumerate() {
            if treatment == Treatment::RowAndColumnCleared {
                let lifted = self.lifted_load(term);
                load_mut(&mut case, term).copy_from_slice(&lifted);
            }
            let overwrites = match treatment {
                Treatment::PenaltyAdded => false,
                Treatment::PenaltySet => diagonal != 0.0,
                _ => true,
            };
            edit_term(&mut case, term, |i, j, value| {
                let cleared = match treatment {
                    Treatment::RowAndColumnCleared => is_fixed(i) || is_fixed(j),
                    Treatment::RowCleared => is_fixed(i),
                    _ => overwrites && is_fixed(i) && i == j,
                };
                if cleared { 0.0 } else { value }
            });
            add_entries(
                &mut case,
                term,
                self.fixed().map(|(row, _)| (row, row, diagonal)),
            );
            let load = load_mut(&mut case, term);
            for (row, value) in self.fixed() {
                load[row] = diagonal * value + if overwrites { 0.0 } else { load[row] };
            }
        }
        case
    }

    fn lifted_load(&self, term: usize) -> Vec<f64> {
        let mut load = self.case.loads[term]
            .clone()
            .unwrap_or(vec![0.0; self.case.n]);
        for (i, j, value) in self.case.terms[term].iter().flat_map(Csr::triplets) {
            load[i] -= value * self.values[j].unwrap_or(0.0);
        }
        load
    }

    fn free(&self) -> Vec<usize> {
        (0..self.case.n)
            .filter(|&row| self.values[row].is_none())
            .collect()
    }

    fn eliminated(&self) -> Case {
        let free = self.free();
        let rank = |row: usize| free.binary_search(&row).ok();
        let restrict = |matrix: &Csr| {
            let kept = matrix
                .triplets()
                .filter_map(|(i, j, a)| Some((rank(i)?, rank(j)?, a)));
            Csr::from_triplets(free.len(), kept)
        };
        let load = |term: usize| {
            let lifted = self.lifted_load(term);
            Some(free.iter().map(|&row| lifted[row]).collect())
        };
        Case {
            n: free.len(),
            terms: self
                .case
                .terms
                .iter()
                .map(|term| term.as_ref().map(restrict))
                .collect(),
            loads: (0..self.case.terms.len()).map(load).collect(),
            ..self.case.clone()
        }
    }

    /// The largest relative energy error on the free unknowns, on a few σ. The fixed unknowns
    /// must have their values.
    pub fn error(&self, model: &Model) -> f64 {
        let (case, free) = (self.eliminated(), self.free());
        let direct = Direct::new(&case);
        let size = self
            .fixed()
            .fold(0.0, |most: f64, pair| most.max(pair.1.abs()));
        let errors = Sampler::new(1).mixed(&case, 6).into_iter().map(|sigma| {
            let x = solve(model, &sigma);
            for (row, value) in self.fixed() {
                assert!(
                    (x[row] - value).abs() <= 1e-10 * size,
                    "row {row}: {} for {value}",
                    x[row]
                );
            }
            direct.error(&sigma, &free.iter().map(|&row| x[row]).collect::<Vec<_>>())
        });
        errors.fold(0.0, f64::max)
    }

    #[track_caller]
    pub fn assert_solved_by(&self, problem: &Problem, label: &str) {
        let error = self.error(&build_without_warning(problem, label));
        assert!(error <= PROMISED, "{label}: the error is {error:e}");
    }
}
