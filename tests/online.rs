//! Outputs, gradients, batches and the model's pieces, against direct solves.

mod common;

use ckrylov::{Coverage, ErrorKind, Flags, Model, Options};
use fem::{Case, Direct, Sampler};

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// A board with loads that depend on σ, and with some unknowns held at non-zero values.
struct Fixture {
    /// What remains once those are eliminated by hand.
    free: Case,
    lift: Vec<f64>,
    outputs: Vec<Vec<f64>>,
    model: Model,
}

const HELD: usize = 10;

impl Fixture {
    fn new(tolerance: f64) -> Self {
        let mut case = fem::checkerboard(2, 2, 32, 0.1);
        let (n, mut sampler) = (case.n, Sampler::new(1));
        case.loads[2] = Some(sampler.vector(n).iter().map(|x| 1e-4 * x).collect());
        case.terms.push(None);
        case.loads
            .push(Some(sampler.vector(n).iter().map(|x| 1e-3 * x).collect()));
        case.lower.push(-1.0);
        case.upper.push(1.0);
        let lift: Vec<f64> = (0..n)
            .map(|i| if i < HELD { 0.01 * i as f64 } else { 0.0 })
            .collect();
        let sensor = |at: usize| (0..n).map(|i| f64::from(i == at)).collect();
        let outputs = vec![vec![1.0; n], sensor(300), sensor(3), sampler.vector(n)];

        let mut problem = common::problem(&case);
        problem
            .fix_dofs(&Vec::from_iter(0..HELD), Some(&lift[..HELD]), Flags::NONE)
            .unwrap();
        outputs.iter().for_each(|l| problem.add_output(l).unwrap());
        let mut options = Options::new();
        options.set_tolerance(tolerance).unwrap();
        let model = ckrylov::build(&problem, &options).unwrap();

        let mut free = case.clone();
        free.n -= HELD;
        for (term, load) in free.terms.iter_mut().zip(&mut free.loads) {
            let pull = term.as_ref().map_or(vec![0.0; n], |term| term.apply(&lift));
            let whole = load.take().unwrap_or(vec![0.0; n]);
            *load = Some((HELD..n).map(|i| whole[i] - pull[i]).collect());
            if let Some(term) = term {
                let kept = term.triplets().filter(|&(r, c, _)| r.min(c) >= HELD);
                let entries: Vec<_> = kept
                    .map(|(r, c, value)| (r - HELD, c - HELD, value))
                    .collect();
                *term = fem::Csr::from_triplets(n - HELD, entries);
            }
        }
        Self {
            free,
            lift,
            outputs,
            model,
        }
    }

    fn exact_outputs(&self, direct: &Direct, sigma: &[f64]) -> Vec<f64> {
        let x = [&self.lift[..HELD], &direct.solve(sigma)].concat();
        self.outputs.iter().map(|l| dot(l, &x)).collect()
    }
}

#[test]
fn outputs_lie_within_their_bounds_and_include_the_fixed_unknowns() {
    for tolerance in [1e-2, 1e-6, 1e-12] {
        let fixture = Fixture::new(tolerance);
        let direct = Direct::new(&fixture.free);
        let sigmas = Sampler::new(2).mixed(&fixture.free, 200);
        let (mut y, mut bounds) = (vec![0.0; 800], vec![0.0; 800]);
        fixture
            .model
            .outputs(&sigmas.concat(), &mut y, Some(&mut bounds))
            .unwrap();
        for (index, sigma) in sigmas.iter().enumerate() {
            for (output, exact) in fixture
                .exact_outputs(&direct, sigma)
                .into_iter()
                .enumerate()
            {
                let (value, bound) = (y[4 * index + output], bounds[4 * index + output]);
                assert!((value - exact).abs() <= bound, "{value} {exact} {bound:e}");
                assert!(bound <= 1e3 * tolerance.max(1e-11), "{bound:e}");
            }
            assert_eq!(y[4 * index + 2], 0.03);
        }
    }
}

#[test]
fn the_bound_on_compliance_is_the_square_of_that_on_the_field() {
    let case = fem::checkerboard(2, 2, 48, 0.15);
    let load = case.load(&[0.0; 4]);
    let mut problem = common::problem(&case);
    problem.add_output(&load).unwrap();
    let mut options = Options::new();
    options.set_tolerance(1e-4).unwrap();
    let (model, direct) = (
        ckrylov::build(&problem, &options).unwrap(),
        Direct::new(&case),
    );
    for sigma in Sampler::new(3).mixed(&case, 100) {
        let (mut y, mut y_bound, mut bound) = ([0.0], [0.0], 0.0);
        model.outputs(&sigma, &mut y, Some(&mut y_bound)).unwrap();
        model
            .solve(&sigma, &mut vec![0.0; case.n], Some(&mut bound))
            .unwrap();
        assert!((dot(&load, &direct.solve(&sigma)) - y[0]).abs() <= y_bound[0]);
        assert!(y_bound[0] <= y[0] * (1.01 * bound * bound + 1e-10));
    }
}

#[test]
fn gradients_match_finite_differences_of_direct_solves() {
    let fixture = Fixture::new(1e-9);
    let direct = Direct::new(&fixture.free);
    let sigmas = Sampler::new(4).mixed(&fixture.free, 6);
    let mut gradients = vec![f64::NAN; 6 * 4 * 5];
    fixture
        .model
        .output_gradients(&sigmas.concat(), &mut gradients)
        .unwrap();
    for (sigma, gradients) in sigmas.iter().zip(gradients.chunks(20)) {
        for i in 0..5 {
            let [ahead, behind] = [1e-4, -1e-4].map(|step| {
                let mut moved = sigma.clone();
                moved[i] += step;
                fixture.exact_outputs(&direct, &moved)
            });
            for output in 0..4 {
                let (expected, found) = (
                    (ahead[output] - behind[output]) / 2e-4,
                    gradients[5 * output + i],
                );
                assert!(
                    (found - expected).abs() <= 1e-6 * expected.abs() + 1e-9,
                    "{found} {expected}"
                );
            }
        }
    }
}

#[test]
fn the_pieces_rebuild_the_solution() {
    let Fixture {
        free, lift, model, ..
    } = Fixture::new(1e-6);
    let (n, dim, sigma) = (model.n(), model.dim(), [3.0, 1.0, 15.0, 7.0, -0.5]);
    let (mut x, mut z, mut given_lift) = (vec![0.0; n], vec![0.0; dim], vec![1.0; n]);
    let (mut bound, mut bounds) = (0.0, [0.0]);
    model.solve(&sigma, &mut x, Some(&mut bound)).unwrap();
    model
        .coordinates(&sigma, &mut z, Some(&mut bounds))
        .unwrap();
    model.lift(&mut given_lift).unwrap();
    assert!(given_lift == lift && x[..HELD] == lift[..HELD] && bounds == [bound]);
    assert!(Direct::new(&free).error(&sigma, &x[HELD..]) <= bound && bound <= 1e-6);

    let basis: Vec<&[f64]> = model.basis().unwrap().chunks(n).collect();
    for row in 0..n {
        let sum: f64 = basis
            .iter()
            .zip(&z)
            .map(|(vector, z)| vector[row] * z)
            .sum();
        assert!((lift[row] + sum - x[row]).abs() < 1e-14);
    }
    let (mut matrix, mut load) = (vec![1.0; dim * dim], vec![1.0; dim]);
    for term in 0..=5 {
        model.reduced_matrix(term, &mut matrix).unwrap();
        model.reduced_load(term, &mut load).unwrap();
        for (j, vector) in basis.iter().enumerate() {
            let image = free.terms[term]
                .as_ref()
                .map_or(vec![0.0; free.n], |k| k.apply(&vector[HELD..]));
            assert!(
                (load[j] - dot(free.loads[term].as_ref().unwrap(), &vector[HELD..])).abs() < 1e-13
            );
            for (i, other) in basis.iter().enumerate() {
                assert!((matrix[i * dim + j] - dot(&other[HELD..], &image)).abs() < 1e-13);
            }
        }
    }
    let (dofs, mut picked) = ([n - 1, 3, 400, 3], [0.0; 4]);
    model
        .solve_at(&sigma, &dofs, &mut picked, Some(&mut bounds))
        .unwrap();
    assert!(
        dofs.iter()
            .zip(picked)
            .all(|(&dof, value)| (value - x[dof]).abs() < 1e-14)
            && bounds == [bound]
    );
    assert_eq!(
        model
            .solve_at(&sigma, &[n], &mut [0.0], None)
            .unwrap_err()
            .kind(),
        ErrorKind::InvalidIndex
    );
    assert_eq!(
        model.reduced_load(6, &mut load).unwrap_err().kind(),
        ErrorKind::InvalidArgument
    );
}

#[test]
fn batches_agree_with_single_solves_on_any_number_of_threads() {
    let Fixture { free, model, .. } = Fixture::new(1e-6);
    let n = model.n();
    for (count, threads) in [(0, 1), (1, 2), (3, 1), (701, 1), (701, 3)] {
        model.set_threads(threads).unwrap();
        let sigmas = Sampler::new(5).mixed(&free, count);
        let (mut fields, mut bounds) = (vec![f64::NAN; count * n], vec![f64::NAN; count]);
        model
            .solve_many(&sigmas.concat(), &mut fields, Some(&mut bounds))
            .unwrap();
        for ((sigma, field), &batch_bound) in sigmas.iter().zip(fields.chunks(n)).zip(&bounds) {
            let (mut x, mut bound) = (vec![0.0; n], 0.0);
            model.solve(sigma, &mut x, Some(&mut bound)).unwrap();
            assert_eq!(bound, batch_bound);
            assert!(x.iter().zip(field).all(|(a, b)| (a - b).abs() < 1e-14));
        }
    }
}

#[test]
fn a_bad_sigma_fails_its_batch_by_index_and_nothing_is_written() {
    let Fixture { free, model, .. } = Fixture::new(1e-3);
    model.set_threads(3).unwrap();
    let sound = Sampler::new(6).mixed(&free, 2000);
    for (value, kind) in [
        (f64::NAN, ErrorKind::NotFinite),
        (-9.0, ErrorKind::NotPositiveDefinite),
    ] {
        let mut sigmas = sound.clone();
        (sigmas[1234][1], sigmas[1999][0]) = (value, value);
        let (mut y, mut bounds) = (vec![7.0; 8000], vec![7.0; 8000]);
        let error = model
            .outputs(&sigmas.concat(), &mut y, Some(&mut bounds))
            .unwrap_err();
        assert!(
            error.kind() == kind && error.to_string().contains("index 1234"),
            "{error}"
        );
        assert!(y.iter().chain(&bounds).all(|&value| value == 7.0));
    }
    let mut sigmas = sound;
    (sigmas[17][0], sigmas[900][4]) = (0.5, 2.0);
    let coverage = model
        .outputs(&sigmas.concat(), &mut vec![0.0; 8000], None)
        .unwrap();
    assert_eq!(
        coverage,
        Coverage::Outside {
            first: 17,
            count: 2
        }
    );
    let short = model
        .outputs(&sigmas.concat(), &mut [0.0; 4], None)
        .unwrap_err();
    assert_eq!(short.kind(), ErrorKind::InvalidArgument);
}

#[test]
fn extreme_sigma_give_an_error_or_a_sound_result_and_never_nan() {
    let case = fem::checkerboard(2, 2, 12, 0.1);
    let model = ckrylov::build(&common::problem(&case), &Options::new()).unwrap();
    let (mut unit, mut x) = (vec![0.0; case.n], vec![0.0; case.n]);
    model.solve(&[1.0, 2.0, 3.0, 4.0], &mut unit, None).unwrap();
    for scale in [1e-320, 1e-290, 1e-150, 1e150, 1e290, 4e307] {
        let (sigma, mut bound) = ([1.0, 2.0, 3.0, 4.0].map(|value| value * scale), f64::NAN);
        match model.solve(&sigma, &mut x, Some(&mut bound)) {
            Ok(_) if bound < 1e-6 => assert!(
                x.iter()
                    .zip(&unit)
                    .all(|(x, unit)| (x * scale / unit - 1.0).abs() < 1e-9)
            ),
            Ok(_) => assert!(!bound.is_nan() && !(1e-200..1e200).contains(&scale)),
            Err(_) => assert!(!(1e-200..1e200).contains(&scale)),
        }
    }
}
