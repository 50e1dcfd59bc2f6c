//! The exact space contains the Krylov space of every σ, so it is at least as good as CG.

use ckrylov::Method;
use fem::{Case, Direct, Hole, Sampler};

use crate::dense::{System, outside};
use crate::{build, ones, options, solve};

fn cases() -> Vec<Case> {
    let [hole, _] = Hole::new(15).split_cases();
    let random = (0..4).map(|seed| fem::random_system(150, 1 + seed as usize % 3, seed));
    [fem::checkerboard(2, 2, 14, 0.15), hole]
        .into_iter()
        .chain(random)
        .collect()
}

/// `steps` of CG from 0, preconditioned by `K(reference)`.
fn conjugate_gradients(case: &Case, reference: &[f64], sigma: &[f64], steps: usize) -> Vec<f64> {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let add = |a: &[f64], factor: f64, b: &[f64]| {
        a.iter()
            .zip(b)
            .map(|(a, b)| a + factor * b)
            .collect::<Vec<_>>()
    };
    let precondition = |residual: &[f64]| {
        let system = Case::new(
            None,
            vec![case.matrix(reference)],
            residual.to_vec(),
            1.0,
            1.0,
        );
        Direct::new(&system).solve(&[1.0])
    };
    let matrix = case.matrix(sigma);
    let (mut x, mut residual) = (vec![0.0; case.n], case.load(sigma));
    let mut direction = precondition(&residual);
    let mut energy = dot(&residual, &direction);
    for _ in 0..steps {
        let product = matrix.apply(&direction);
        let length = energy / dot(&direction, &product);
        x = add(&x, length, &direction);
        residual = add(&residual, -length, &product);
        let gradient = precondition(&residual);
        let previous = std::mem::replace(&mut energy, dot(&residual, &gradient));
        direction = add(&gradient, energy / previous, &direction);
    }
    x
}

#[test]
fn the_exact_space_contains_every_krylov_space() {
    for case in cases() {
        let system = System::new(&case, &ones(&case));
        for order in 1..=4 {
            let basis = system.basis_of(&build(
                &case,
                &ones(&case),
                &options(Method::Exact, order, &[]),
            ));
            assert!(
                basis.ncols() < case.n,
                "the whole space would prove nothing"
            );
            for sigma in Sampler::new(1).mixed(&case, 3) {
                let (matrix, mut power) = (system.matrix(&sigma), system.loads.clone());
                for k in 0..order {
                    let missing = outside(&basis, &power).norm_l2() / power.norm_l2();
                    assert!(
                        missing < 1e-10,
                        "order {order} misses {missing:e} of A^{k} b at σ = {sigma:?}"
                    );
                    power = &matrix * power;
                }
            }
        }
    }
}

#[test]
fn the_exact_space_is_never_worse_than_conjugate_gradients() {
    for case in cases() {
        let (direct, reference) = (Direct::new(&case), ones(&case));
        for order in 1..=5 {
            let model = build(&case, &reference, &options(Method::Exact, order, &[]));
            let mut sampler = Sampler::new(2);
            for _ in 0..6 {
                let sigma = sampler.log_uniform(&case);
                let exact = direct.reference(&sigma);
                let ours = exact.error(&solve(&model, &sigma));
                let theirs = exact.error(&conjugate_gradients(&case, &reference, &sigma, order));
                assert!(
                    ours <= theirs + 1e-13,
                    "order {order} at σ = {sigma:?}: {ours:e} against {theirs:e}"
                );
                // At order 1 the two spaces are the same, which checks the CG above.
                assert!(order > 1 || theirs <= ours + 1e-13);
            }
        }
    }
}
