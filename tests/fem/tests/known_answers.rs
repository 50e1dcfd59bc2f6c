//! The judge is judged: generated cases and the direct solver against known answers.

use fem::{Case, Csr, Direct, Hole, PublicCase, Sampler};

fn compliance(case: &Case, sigma: &[f64]) -> f64 {
    let x = Direct::new(case).solve(sigma);
    x.iter().zip(case.load(sigma)).map(|(x, b)| x * b).sum()
}

#[track_caller]
fn assert_near(value: f64, expected: f64, tolerance: f64) {
    assert!(
        (value / expected - 1.0).abs() <= tolerance,
        "{value} is not within {tolerance} of {expected}"
    );
}

#[test]
fn poisson_problems_approach_their_fourier_series() {
    const SQUARE: f64 = 0.035_144_25;
    const CUBE: f64 = 0.020_168_5;
    for jitter in [0.0, 0.15] {
        assert_near(
            compliance(&fem::checkerboard(2, 3, 64, jitter), &[2.0; 6]),
            SQUARE / 2.0,
            2e-3,
        );
        let [coarse, fine] =
            [8, 16].map(|cells| compliance(&fem::cube([2, 1, 2], cells, jitter), &[1.0; 4]));
        assert_near((4.0 * fine - coarse) / 3.0, CUBE, 5e-3);
    }
    assert_near(
        compliance(&fem::random_field(5, 64, 0.9, 1.0), &[0.0; 5]),
        SQUARE,
        2e-3,
    );
    // With two sides insulated, u = x (1 − x) / 2 + 1 / (2σ).
    assert_near(
        compliance(&fem::robin(32, 0.15), &[3.0, 3.0, 0.0, 0.0]),
        1.0 / 12.0 + 1.0 / 6.0,
        1e-3,
    );
}

#[test]
fn elasticity_stores_the_energy_of_uniform_strains() {
    let case = fem::elasticity([2, 1, 1], [4, 2, 2], 0.0);
    let (lambda, mu, volume) = (1e11, 7e10, 0.25);
    for (component, modulus) in [(0, lambda + 2.0 * mu), (1, mu), (2, mu)] {
        let mut displacement = vec![0.0; case.n];
        for (node, values) in displacement.chunks_mut(3).enumerate() {
            values[component] = (node % 4 + 1) as f64 / 4.0;
        }
        let energy = case
            .energy_norm(&[lambda, mu, lambda, mu], &displacement)
            .powi(2);
        assert_near(energy, modulus * volume, 1e-13);
    }
}

#[test]
fn generated_terms_are_exactly_symmetric() {
    for case in [
        fem::checkerboard(2, 4, 9, 0.15),
        fem::cube([2; 3], 5, 0.15),
        fem::elasticity([2, 1, 1], [4, 2, 2], 0.15),
        fem::robin(6, 0.15),
        fem::random_field(6, 8, 0.9, 1.0),
        fem::random_system(30, 3, 1),
        Hole::new(12).case(),
    ] {
        for term in case.terms.iter().flatten() {
            let transposed = term
                .triplets()
                .map(|(row, column, value)| (column, row, value));
            assert_eq!(&Csr::from_triplets(case.n, transposed), term);
        }
    }
}

#[test]
fn the_pulled_back_hole_is_the_deformed_one() {
    for cells in [9, 15, Hole::PAPER_CELLS] {
        let hole = Hole::new(cells);
        let case = hole.case();
        for l in [-0.3, 0.1] {
            let deformed = Direct::new(&hole.deformed(l)).solve(&[1.0]);
            assert!(Direct::new(&case).error(&Hole::sigma(l), &deformed) < 1e-12);
        }
    }
    assert_near(Hole::new(Hole::PAPER_CELLS).case().n as f64, 1088.0, 0.05);
}

#[test]
fn refinement_is_exact_at_high_contrast() {
    // Integer terms and an integer solution give loads without rounding.
    let mut case = fem::checkerboard(4, 4, 32, 0.0);
    let mut sampler = Sampler::new(1);
    let exact: Vec<f64> = (0..case.n)
        .map(|_| 1.0 + sampler.below(100) as f64)
        .collect();
    case.loads = case
        .terms
        .iter()
        .map(|term| Some(term.as_ref()?.apply(&exact)))
        .collect();
    let case = case.with_range(1e-5 / 3.0, 1e4 / 3.0);
    let direct = Direct::new(&case);
    for sigma in sampler.mixed(&case, 12) {
        let reference = direct.reference(&sigma);
        assert!(reference.error(&exact) < 1e-17);
        let perturbed: Vec<f64> = exact.iter().map(|x| x + x * 0.5_f64.powi(40)).collect();
        assert_near(reference.error(&perturbed), 0.5_f64.powi(40), 1e-5);
    }
}

#[test]
#[ignore = "needs public data: scripts/test runs it where that is present"]
fn public_thermal_block_gives_its_check_value() {
    let block = PublicCase::thermal_block().unwrap();
    assert_eq!(block.full_n - block.case.n, 72);
    assert_near(
        compliance(&block.case, &[0.2, 0.4, 0.6, 0.8]),
        1.094_862_734_9,
        1e-10,
    );
}

#[test]
#[ignore = "needs public data: scripts/test runs it where that is present"]
fn public_cookies_2x2_gives_its_check_value() {
    let cookies = PublicCase::cookies().unwrap();
    assert_near(
        compliance(&cookies.case, &[10.0, 20.0, 30.0, 40.0]),
        7.133_966_980_7,
        1e-10,
    );
}
