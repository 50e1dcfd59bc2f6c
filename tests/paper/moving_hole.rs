//! Models of the hole, against direct solves on the really deformed mesh.

use ckrylov::{Method, Options};
use fem::{Direct, Hole};

use crate::{build, common, options, solve};

fn error_on_deformed_mesh(hole: &Hole, l: f64, x: &[f64]) -> f64 {
    Direct::new(&hole.deformed(l)).error(&[1.0], x)
}

#[test]
fn the_papers_two_split_problems_add_up() {
    let hole = Hole::new(Hole::PAPER_CELLS);
    for method in [Method::Ck1, Method::Ck2] {
        let models = hole
            .split_cases()
            .map(|case| build(&case, &[1.0; 6], &options(method, 5, &[1e-7])));
        for (l, tolerance) in [(0.0, 1e-12), (-0.1, 1e-4), (0.1, 1e-4)] {
            let [constant, slope] = models.each_ref().map(|model| solve(model, &Hole::sigma(l)));
            let x: Vec<f64> = constant
                .iter()
                .zip(slope)
                .map(|(constant, slope)| constant + l * slope)
                .collect();
            let error = error_on_deformed_mesh(&hole, l, &x);
            assert!(error < tolerance, "{method:?} at l = {l}: {error:e}");
        }
    }
}

#[test]
fn one_model_of_the_affine_load_converges_with_the_order() {
    let hole = Hole::new(24);
    let case = hole.case();
    let errors = [1, 2, 3, 4].map(|order| {
        let model = build(&case, &[1.0; 6], &options(Method::Ck2, order, &[1e-7]));
        error_on_deformed_mesh(&hole, 0.1, &solve(&model, &Hole::sigma(0.1)))
    });
    // CG's rate at κ = 1 / 0.7² is 0.18.
    assert!(
        errors.windows(2).all(|pair| pair[1] < 0.18 * pair[0]),
        "{errors:?}"
    );
}

#[test]
fn the_automatic_method_meets_its_tolerance_between_the_samples() {
    let hole = Hole::new(Hole::PAPER_CELLS);
    let mut problem = common::problem_without_range(&hole.case());
    problem
        .set_samples(&Hole::sweep(Hole::LARGEST_SHIFT, 201).concat())
        .unwrap();
    let model = ckrylov::build(&problem, &Options::new()).unwrap();
    for l in [-0.3, -0.2222, 0.0101, 0.1, 0.2777, 0.3] {
        let error = error_on_deformed_mesh(&hole, l, &solve(&model, &Hole::sigma(l)));
        assert!(error <= 1e-6, "l = {l}: {error:e}");
    }
}
