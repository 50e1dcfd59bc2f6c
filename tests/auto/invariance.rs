//! Stating the same problem in another way does not change the answer beyond the tolerance.

use fem::{Case, Csr, Direct, Sampler};

use crate::common;
use crate::plates::heated;
use crate::promise::{assert_within_tolerance, options};

const TOLERANCE: f64 = 1e-5;

type Map = Box<dyn Fn(&[f64]) -> Vec<f64>>;

/// A case, the map from the original's σ to its own, and the map from its solution back.
struct Restated {
    case: Case,
    sigma: Map,
    back: Map,
}

fn same() -> Map {
    Box::new(<[f64]>::to_vec)
}

fn assert_invariant(name: &str, restate: impl Fn(&Case, &mut Sampler) -> Restated) {
    for seed in 0..8 {
        let mut sampler = Sampler::new(seed);
        let range = [(1.0, 20.0), (0.1, 10.0), (0.1, 100.0), (0.01, 1e3)][seed as usize % 4];
        let mut case = heated(3 + sampler.below(3), 14, range, seed);
        if seed >= 4 {
            case.terms[0] = case.terms[1].take();
            case.loads[2] = Some(sampler.vector(case.n).iter().map(|b| 1e-3 * b).collect());
        }
        let restated = restate(&case, &mut sampler);
        let model = ckrylov::build(&common::problem(&restated.case), &options(TOLERANCE)).unwrap();
        assert_eq!(
            model.report().tolerance_warning,
            None,
            "{name}, seed {seed}"
        );
        let (direct, mut x) = (Direct::new(&case), vec![0.0; case.n]);
        let mut error_at = |sigma: &Vec<f64>| {
            model.solve(&(restated.sigma)(sigma), &mut x, None).unwrap();
            direct.error(sigma, &(restated.back)(&x))
        };
        let errors: Vec<f64> = sampler
            .mixed(&case, 100)
            .iter()
            .map(&mut error_at)
            .collect();
        assert_within_tolerance(&format!("{name}, seed {seed}"), &errors, TOLERANCE);
    }
}

#[test]
fn permuting_the_unknowns() {
    assert_invariant("permuted", |case, sampler| {
        let mut order = Vec::from_iter(0..case.n);
        (1..case.n).for_each(|last| order.swap(last, sampler.below(last + 1)));
        Restated {
            case: case.restricted(&order, &[]),
            sigma: same(),
            back: Box::new(move |x| {
                let mut back = vec![0.0; x.len()];
                order.iter().zip(x).for_each(|(&row, &x)| back[row] = x);
                back
            }),
        }
    });
}

#[test]
fn scaling_the_unknowns() {
    assert_invariant("scaled unknowns", |case, sampler| {
        let units: Vec<f64> = (0..case.n)
            .map(|_| 10_f64.powf(sampler.between(-5.0, 5.0)))
            .collect();
        let mut case = case.clone();
        for term in case.terms.iter_mut().flatten() {
            let entries: Vec<_> = term
                .triplets()
                .map(|(i, j, value)| (i, j, value * (units[i] * units[j])))
                .collect();
            *term = Csr::from_triplets(units.len(), entries);
        }
        for load in case.loads.iter_mut().flatten() {
            load.iter_mut().zip(&units).for_each(|(b, unit)| *b *= unit);
        }
        Restated {
            case,
            sigma: same(),
            back: Box::new(move |x| x.iter().zip(&units).map(|(x, unit)| x * unit).collect()),
        }
    });
}

#[test]
fn scaling_each_term_against_its_range() {
    assert_invariant("scaled terms", |case, sampler| {
        let factors: Vec<f64> = (0..case.n_params())
            .map(|_| 10_f64.powf(sampler.between(-15.0, 15.0)))
            .collect();
        let mut case = case.clone();
        for (i, &factor) in factors.iter().enumerate() {
            case.terms[i + 1] = case.terms[i + 1].as_ref().map(|term| term.scaled(factor));
            case.loads[i + 1]
                .iter_mut()
                .flatten()
                .for_each(|b| *b *= factor);
            case.lower[i] /= factor;
            case.upper[i] /= factor;
        }
        Restated {
            case,
            sigma: Box::new(move |sigma| {
                sigma
                    .iter()
                    .zip(&factors)
                    .map(|(value, factor)| value / factor)
                    .collect()
            }),
            back: same(),
        }
    });
}

#[test]
fn splitting_a_term() {
    assert_invariant("split", |case, sampler| {
        let (share, mut case) = (sampler.between(0.1, 0.9), case.clone());
        let (term, range) = (
            case.terms[3].take().unwrap(),
            (case.lower[2], case.upper[2]),
        );
        case.terms[3] = Some(term.scaled(share));
        Restated {
            case: case.with_parameter(Some(term.scaled(1.0 - share)), None, range),
            sigma: Box::new(|sigma| [sigma, &sigma[2..3]].concat()),
            back: same(),
        }
    });
}

#[test]
fn adding_an_offset() {
    assert_invariant("offset", |case, sampler| {
        let (level, roughness) = (
            10_f64.powf(sampler.between(-1.0, 4.0)),
            sampler.between(0.0, 1.0).powi(4),
        );
        let offset: Vec<f64> = sampler
            .vector(case.n)
            .iter()
            .map(|x| level * (1.0 + roughness * x))
            .collect();
        Restated {
            case: case.clone().with_offset(&offset),
            sigma: same(),
            back: Box::new(move |x| {
                x.iter()
                    .zip(&offset)
                    .map(|(x, offset)| x - offset)
                    .collect()
            }),
        }
    });
}
