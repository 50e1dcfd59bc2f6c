//! Coercivity bounds against dense eigenvalues, and the sketch against dense dual norms.

use faer::Mat;

use super::{Anchor, Base, Coercivity, Probes, Spectra, Trial, enclosures, weakest_corners};
use crate::fom::Viewable;
use crate::testing::{block_of, eigenvalues_against, plate, random, with_fom};
use crate::tuning::coercivity::MEDIUM;

#[test]
fn enclosures_hold_each_terms_spectrum_tightly() {
    let case = fem::random_field(3, 8, 0.8, 1.0);
    with_fom(&case, None, |mut fom, _, twin| {
        let sigma = [0.3, -0.2, 0.5];
        fom.factor(&sigma).unwrap();
        let enclosed = enclosures::of_sums(&fom, 4, |t, j| f64::from(t == j), MEDIUM).unwrap();
        for (term, enclosure) in case.terms.iter().flatten().zip(enclosed) {
            let exact = eigenvalues_against(&twin.of(term), &twin.matrix(&sigma));
            let (low, high) = (exact[0], exact[case.n - 1]);
            let overhangs = [low - enclosure.low, enclosure.high - high];
            assert!(
                overhangs
                    .iter()
                    .all(|overhang| (0.0..=0.021 * high.max(-low)).contains(overhang))
            );
        }
    });
}

/// The least share of the true α that the bound reaches at fresh σ, where it must be true.
fn sharpness(case: &fem::Case, set: Option<&[f64]>) -> f64 {
    let mut least = f64::INFINITY;
    with_fom(case, set, |mut fom, mut sampler, twin| {
        let coercivity = Coercivity::establish(&mut fom, &mut sampler, None).unwrap();
        let reference = coercivity
            .factored_reference(&mut fom, &coercivity.reference)
            .unwrap();
        let certificate = coercivity.certificate(vec![reference]);
        for sigma in sampler.draw(12).unwrap().chunks(case.n_params()) {
            let exact =
                eigenvalues_against(&twin.matrix(sigma), &twin.matrix(&coercivity.reference));
            let against = certificate.compare(&fom.terms().weights(sigma)).unwrap();
            let slack = 1.0 + 1e-10;
            assert!(against.alpha <= slack * exact[0] && exact[case.n - 1] <= slack * against.beta);
            least = least.min(against.alpha / exact[0]);
        }
    });
    least
}

#[test]
fn the_coercivity_bound_is_exact_for_materials_and_useful_for_modes() {
    assert!(sharpness(&fem::checkerboard(2, 2, 8, 0.1), None) > 0.999);
    assert!(sharpness(&fem::random_field(3, 8, 0.6, 1.0), None) > 0.5);
}

/// The conductivity 0.05 + (x − t)², in powers of x: term by term, it has no positive bound.
#[test]
fn anchors_bound_weights_of_both_signs() {
    let plate = fem::Plate::new(1, 6, 1);
    let centroids = plate.centroids();
    let power = |p: i32| plate.conduction(|element| centroids[element][0].powi(p));
    let film = Some(plate.film(fem::Side::Left));
    let case = fem::Case::new(
        film,
        [0, 1, 2].map(power).into(),
        plate.source(None),
        0.0,
        0.0,
    );
    let along = (0..=20).map(|i| f64::from(i) / 20.0);
    let set: Vec<f64> = along.flat_map(|t| [0.05 + t * t, -2.0 * t, 1.0]).collect();
    assert!(sharpness(&case, Some(&set)) > 0.2);
}

#[test]
fn the_search_finds_the_weakest_of_all_corners() {
    let case = fem::random_field(4, 7, 0.9, 0.0);
    with_fom(&case, None, |mut fom, mut sampler, twin| {
        let coercivity = Coercivity::establish(&mut fom, &mut sampler, None).unwrap();
        let reference = coercivity
            .factored_reference(&mut fom, &coercivity.reference)
            .unwrap();
        let centre = twin.matrix(&coercivity.reference);
        let alpha = |corner: &Vec<f64>| eigenvalues_against(&twin.matrix(corner), &centre)[0];
        let corner = |bits: u32| {
            (0..4)
                .map(|i| f64::from(bits >> i & 1) * 2.0 - 1.0)
                .collect()
        };
        let weakest = (0..16)
            .map(|bits| alpha(&corner(bits)))
            .fold(f64::INFINITY, f64::min);
        let found = weakest_corners(&fom, sampler.region, &reference.spectra).unwrap();
        assert!(found.iter().any(|corner| alpha(corner) < weakest + 1e-9));
    });
}

#[test]
fn the_sketch_gives_the_residuals_dual_norm_times_its_safety_factor() {
    let case = plate();
    with_fom(&case, None, |mut fom, mut sampler, twin| {
        let coercivity = Coercivity::establish(&mut fom, &mut sampler, None).unwrap();
        let (centre, basis, rotation) = (
            &coercivity.reference,
            random(case.n, 11, 1),
            random(11, 11, 2),
        );
        let mut reference = coercivity.factored_reference(&mut fom, centre).unwrap();
        let probes = Probes::for_contrast(&fom, 100.0);
        probes
            .draw(&fom, &block_of(basis.as_ref(), 1), &mut reference)
            .unwrap();
        reference.rotate(rotation.as_ref()).unwrap();
        reference.truncate(9);
        let (certificate, vectors) = (
            coercivity.certificate(vec![reference]),
            basis * rotation.subcols(0, 9),
        );
        assert_eq!(fom.view().loads.terms.len(), 1);
        for (seed, sigma) in (0..).zip(sampler.draw(8).unwrap().chunks(3)) {
            let z: Mat<f64> = faer::Scale(0.1_f64.powi(seed)) * random(9, 1, seed as u64);
            let residual = twin.load(sigma) - twin.matrix(sigma) * &vectors * &z;
            let exact = twin.norm(centre, &twin.solve(centre, &residual));
            let weights = fom.terms().weights(sigma);
            let trial = Trial {
                weights: &weights,
                load_weights: &[1.0],
                offset: 0.0,
                z: z.col_as_slice(0),
            };
            let bound = certificate.solution_errors(std::iter::once(trial))[0]
                .unwrap()
                .truncation;
            let read = bound * certificate.compare(&weights).unwrap().alpha.sqrt() / probes.safety;
            // Five standard deviations of a mean over 256 probes.
            assert!((read / exact - 1.0).abs() < 0.22, "{read} against {exact}");
        }
    });
}

/// The bound is concave, so halfway between two anchors it is at least the mean of theirs.
#[test]
fn nearly_dependent_anchors_still_bound_what_lies_between_them() {
    for (count, decay) in [(8, 0.1_f64), (13, 0.3), (20, 0.9)] {
        let along = |place: f64| -> Vec<f64> {
            let weight = |t: i32| decay.powi((t - 2).max(0)) * (f64::from(t) * place).cos();
            (0..count).map(weight).collect()
        };
        let first_and_rest = |first: f64, rest: f64| {
            (0..count)
                .map(|t| if t == 0 { first } else { rest })
                .collect()
        };
        let spectra = Spectra {
            weights: first_and_rest(1.0, 0.0),
            low: first_and_rest(1.0, -1.0),
            high: first_and_rest(1.0, 1.0),
            joint: first_and_rest(0.0, 0.0),
        };
        let anchor = |step: i32| Anchor {
            weights: along(f64::from(step) * 2.0 / 60.0),
            alpha: 0.01,
        };
        let base = Base {
            spectra,
            anchors: (0..60).map(anchor).collect(),
        };
        for pair in base.anchors.windows(2) {
            let ends = pair[0].weights.iter().zip(&pair[1].weights);
            let middle: Vec<f64> = ends.map(|(a, b)| 0.5 * (a + b)).collect();
            let lowest = base.lowest(&middle);
            assert!(lowest > 0.00999, "{count} terms, {decay}: {lowest}");
        }
    }
}
