//! Weights of both signs, where only their sum is positive, and the σ that count as near samples.

use ckrylov::{Contents, Coverage, ErrorKind, Model, Problem};
use faer::Mat;
use fem::{Case, Plate, Sampler, Side};

use crate::common;
use crate::plates::{MILD, heated, walled};
use crate::promise::{keeps_promise_on, options};

fn from_samples(case: &Case, samples: &[Vec<f64>]) -> Problem {
    let mut problem = common::problem_without_range(case);
    problem.set_samples(&samples.concat()).unwrap();
    problem
}

/// One term for each field of conductivities on the elements.
fn of_fields(plate: &Plate, constant: bool, fields: &[Vec<f64>]) -> Case {
    let terms = fields
        .iter()
        .map(|field| plate.conduction(|element| field[element]));
    let constant = constant.then(|| plate.conduction(|_| 1.0));
    walled(
        plate,
        &Case::new(constant, terms.collect(), plate.source(None), 0.0, 0.0),
    )
}

fn midpoints(samples: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let middle = |pair: &[Vec<f64>]| {
        pair[0]
            .iter()
            .zip(&pair[1])
            .map(|(a, b)| 0.5 * (a + b))
            .collect()
    };
    samples.chunks_exact(2).map(middle).collect()
}

/// Checks that the bounds are true, finite and within this factor of the errors.
fn assert_useful(model: &Model, case: &Case, sigmas: &[Vec<f64>], factor: f64) {
    let (direct, mut x) = (fem::Direct::new(case), vec![0.0; case.n]);
    for sigma in sigmas {
        let mut bound = 0.0;
        model.solve(sigma, &mut x, Some(&mut bound)).unwrap();
        let error = direct.error(sigma, &x);
        assert!(
            error <= bound && bound <= factor * error,
            "{error:e}, {bound:e}"
        );
    }
}

#[test]
fn pod_modes_of_a_moving_bump() {
    let (plate, mut sampler) = (Plate::new(1, 16, 1), Sampler::new(1));
    let centroids = plate.centroids();
    let mut bump = |margin: f64| {
        let [x, y] = [(); 2].map(|()| sampler.between(margin, 1.0 - margin));
        let height = |at: &[f64; 2]| {
            1.0 + 10.0 * (-((at[0] - x).powi(2) + (at[1] - y).powi(2)) / 0.15).exp()
        };
        centroids.iter().map(height).collect::<Vec<f64>>()
    };
    // The last are not samples, but lie among them.
    let bumps: Vec<Vec<f64>> = (0..260)
        .map(|i| bump(if i < 200 { 0.2 } else { 0.25 }))
        .collect();
    let svd = Mat::from_fn(centroids.len(), 200, |i, j| bumps[j][i])
        .thin_svd()
        .unwrap();
    for sign in [1.0, -1.0] {
        let mode = |j: usize| svd.U().col(j).iter().map(|entry| sign * entry).collect();
        let modes: Vec<Vec<f64>> = (0..12).map(mode).collect();
        let weights = |bump: &Vec<f64>| {
            modes
                .iter()
                .map(|mode| mode.iter().zip(bump).map(|(a, b)| a * b).sum())
                .collect()
        };
        let sigmas: Vec<Vec<f64>> = bumps.iter().map(weights).collect();
        let (case, (samples, unseen)) = (of_fields(&plate, false, &modes), sigmas.split_at(200));
        let model = keeps_promise_on(
            "POD",
            &case,
            &from_samples(&case, samples),
            samples,
            &[1e-4],
        )
        .remove(0)
        .model;
        assert!(model.report().factorisations < 100);

        let folder = tempfile::tempdir().unwrap();
        model
            .save(folder.path().join("m.ck"), Contents::Whole)
            .unwrap();
        let loaded = Model::load(folder.path().join("m.ck")).unwrap();
        assert_useful(
            &loaded,
            &case,
            &[samples, unseen, &midpoints(samples)].concat(),
            30.0,
        );
    }
}

/// Samples along a smooth path are nearly dependent, which strains the bound's linear programme.
#[test]
fn pod_modes_of_a_bump_on_a_straight_path() {
    for (seed, count) in [(1, 12), (2, 14), (3, 16)] {
        let plate = Plate::new(1, 12, seed);
        let centroids = plate.centroids();
        let bumps = Mat::from_fn(centroids.len(), 40, |element, step| {
            let ([x, y], centre) = (centroids[element], 0.2 + 0.6 * step as f64 / 39.0);
            (5.0 * (-((x - centre).powi(2) + (y - 0.5).powi(2)) / 0.1).exp()).exp()
        });
        let svd = bumps.thin_svd().unwrap();
        let modes = svd.U().subcols(0, count);
        let weights = modes.transpose() * &bumps;
        let samples: Vec<Vec<f64>> = weights
            .col_iter()
            .map(|sigma| sigma.iter().copied().collect())
            .collect();
        let terms = modes
            .col_iter()
            .map(|mode| plate.conduction(|element| mode[element]));
        let film = plate.film(Side::Left).scaled(10.0);
        let case = Case::new(Some(film), terms.collect(), plate.source(None), 0.0, 0.0);
        let model = ckrylov::build(&from_samples(&case, &samples), &options(1e-3)).unwrap();
        assert_eq!(model.report().tolerance_warning, None);
        let between = |pair: &[Vec<f64>], share: f64| -> Vec<f64> {
            let ends = pair[0].iter().zip(&pair[1]);
            ends.map(|(a, b)| a + share * (b - a)).collect()
        };
        let path: Vec<Vec<f64>> = samples
            .windows(2)
            .flat_map(|pair| (0..16).map(move |step| between(pair, f64::from(step) / 16.0)))
            .collect();
        assert_useful(&model, &case, &path, 1e3);
    }
}

#[test]
fn samples_of_a_random_field_that_nearly_lose_definiteness() {
    let (plate, mut sampler) = (Plate::new(1, 12, 2), Sampler::new(2));
    let wave = |k: usize| {
        let at = |at: &[f64; 2]| {
            (3.0 * (k % 3) as f64 * at[0]).cos() * (3.0 * (k / 3) as f64 * at[1]).cos()
        };
        plate.centroids().iter().map(at).collect()
    };
    let modes: Vec<Vec<f64>> = (1..9).map(wave).collect();
    let least = |sigma: &Vec<f64>| {
        let at = |element: usize| {
            modes
                .iter()
                .zip(sigma)
                .map(|(mode, weight)| weight * mode[element])
                .sum::<f64>()
        };
        1.0 + (0..modes[0].len()).map(at).fold(f64::INFINITY, f64::min)
    };
    let drawn: Vec<Vec<f64>> = (0..150)
        .map(|_| sampler.vector(8).iter().map(|x| 0.5 * x).collect())
        .collect();
    let samples: Vec<Vec<f64>> = drawn
        .iter()
        .filter(|sigma| least(sigma) > 0.01)
        .cloned()
        .collect();
    let case = of_fields(&plate, true, &modes);
    let model = keeps_promise_on(
        "KL",
        &case,
        &from_samples(&case, &samples),
        &samples,
        &[1e-2],
    )
    .remove(0)
    .model;
    assert_useful(
        &model,
        &case,
        &[&samples[..], &midpoints(&samples)].concat(),
        30.0,
    );

    let refusal = ckrylov::build(&from_samples(&case, &drawn), &options(1e-2)).unwrap_err();
    assert_eq!(refusal.kind(), ErrorKind::NotPositiveDefinite);
}

/// Empirical interpolation with positive functions: every term is definite, but the weights are not.
#[test]
fn definite_terms_with_negative_weights() {
    let plate = Plate::new(1, 14, 3);
    let power = |p: i32| plate.centroids().iter().map(|at| at[0].powi(p)).collect();
    let case = of_fields(&plate, false, &[0, 1, 2].map(power));
    // The conductivity 0.02 + (x − t)².
    let along = |count: u32| {
        (0..=count)
            .map(move |i| f64::from(i) / f64::from(count))
            .map(|t| vec![0.02 + t * t, -2.0 * t, 1.0])
    };
    let problem = from_samples(&case, &along(40).collect::<Vec<_>>());
    let between: Vec<Vec<f64>> = along(97).collect();
    let model = keeps_promise_on("EIM", &case, &problem, &between, &[1e-4])
        .remove(0)
        .model;
    assert_useful(&model, &case, &between, 100.0);
}

#[test]
fn a_box_of_modes_that_never_peak_together() {
    let plate = Plate::new(1, 14, 4);
    let stripe = |k: usize| {
        let at = |at: &[f64; 2]| {
            f64::from((4.0 * at[0]) as usize == k) * if at[1] < 0.5 { 0.97 } else { -0.97 }
        };
        plate.centroids().iter().map(at).collect()
    };
    let case = of_fields(&plate, true, &[0, 1, 2, 3].map(stripe)).with_range(-1.0, 1.0);
    crate::promise::keeps_promise("stripes", &case, &[1e-3]);
}

#[test]
fn an_outlying_sample_does_not_bring_the_space_before_it_into_the_range() {
    let (case, mut sampler) = (heated(2, 8, MILD, 1), Sampler::new(5));
    let folder = tempfile::tempdir().unwrap();
    for (count, outlier, repeats) in [
        (8, [50.0, 50.0], 2),
        (12, [50.0, 50.0], 1),
        (60, [1e6, 1.5], 1),
        (3000, [0.01, 30.0], 1),
    ] {
        let mut samples: Vec<Vec<f64>> = (0..count)
            .map(|i| 1.0 + f64::from(i) / f64::from(count - 1))
            .map(|t| vec![t, t])
            .collect();
        for _ in 0..repeats {
            samples.insert(1 + sampler.below(2), outlier.to_vec());
        }
        let built = ckrylov::build(&from_samples(&case, &samples), &options(1e-2)).unwrap();
        built
            .save(folder.path().join("m.ck"), Contents::Whole)
            .unwrap();
        let model = Model::load(folder.path().join("m.ck")).unwrap();
        let is_inside = |sigma: &[f64]| {
            model.solve(sigma, &mut vec![0.0; case.n], None).unwrap() == Coverage::Inside
        };
        assert!(samples.iter().all(|sigma| is_inside(sigma)) && is_inside(&[1.33, 1.33]));
        let halfway = outlier.map(|value| (1.5 * value).sqrt());
        assert!(
            !is_inside(&halfway) && !is_inside(&[1.0, 2.0]),
            "{count} samples"
        );
    }
}
