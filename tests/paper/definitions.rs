//! Each builder gives the space that the paper defines.

use ckrylov::Method;
use faer::Mat;
use fem::{Case, Csr, Hole, Sampler};

use crate::dense::{System, outside};
use crate::{APPROXIMATE, build, ones, options};

/// The builders resolve each level to this share of its cut-off, so a direction that is only just
/// kept is known to about this angle.
const LEFT_OUT: f64 = 1e-4;

/// Compares the dimension, the subspace and every singular value that matters.
#[track_caller]
fn assert_as_defined(case: &Case, reference: &[f64], method: Method, cutoffs: &[f64]) {
    let system = System::new(case, reference);
    let expected = system.space(method, cutoffs);
    let given = if method == Method::Exact {
        &[]
    } else {
        cutoffs
    };
    let model = build(case, reference, &options(method, cutoffs.len() + 1, given));
    let label = format!("{method:?} with n = {} and δ = {cutoffs:?}", case.n);
    assert_eq!(model.dim(), expected.basis.ncols(), "{label}");

    let basis = system.basis_of(&model);
    let defect = basis.transpose() * &basis - Mat::<f64>::identity(model.dim(), model.dim());
    assert!(
        defect.norm_max() < 1e-11,
        "{label}: orthogonal to {:e}",
        defect.norm_max()
    );
    let angle = outside(&expected.basis, &basis).norm_l2();
    assert!(
        angle < LEFT_OUT,
        "{label}: the subspaces are {angle:e} apart"
    );

    // The exact builder reports those of terms that it has rescaled.
    if method == Method::Exact {
        return;
    }
    let reported = &model.report().singular_values;
    for (level, (values, &cutoff)) in expected.singular_values.iter().zip(cutoffs).enumerate() {
        for (index, value) in values
            .iter()
            .enumerate()
            .filter(|&(_, &value)| value > 0.1 * cutoff)
        {
            let found = reported[level][index];
            assert!(
                (found / value - 1.0).abs() < 1e-4,
                "{label}: level {level} has {found:e}, not {value:e}"
            );
        }
    }
}

#[test]
fn checkerboards() {
    for (case, order) in [
        (fem::checkerboard(2, 2, 14, 0.15), 5),
        (fem::checkerboard(2, 4, 16, 0.0), 4),
    ] {
        for method in APPROXIMATE {
            assert_as_defined(&case, &ones(&case), method, &vec![1e-5; order - 1]);
        }
    }
}

#[test]
fn the_hole_with_both_of_its_loads() {
    let case = Hole::new(15).case();
    for method in APPROXIMATE {
        assert_as_defined(&case, &ones(&case), method, &[1e-4; 3]);
    }
}

#[test]
fn indefinite_terms_beside_a_constant_one() {
    let case = fem::random_field(3, 12, 0.9, 1.0);
    for method in APPROXIMATE {
        assert_as_defined(&case, &[0.0; 3], method, &[1e-4; 4]);
    }
}

#[test]
fn one_cutoff_for_each_level() {
    let case = fem::checkerboard(2, 2, 14, 0.15);
    for cutoffs in [
        [1e-2, 1e-3, 1e-4, 1e-5],
        [1e-5, 1e-4, 1e-3, 1e-4],
        [1e-4, 1.0, 1e-4, 1e-4],
    ] {
        for method in APPROXIMATE {
            assert_as_defined(&case, &ones(&case), method, &cutoffs);
        }
    }
}

/// Couples each unknown to the next. An uncoupled one would be taken for a boundary value, and left
/// out of the basis.
fn chained(mut case: Case) -> Case {
    let links = (1..case.n).flat_map(|i| {
        [
            (i, i, 0.5),
            (i, i - 1, -0.5),
            (i - 1, i, -0.5),
            (i - 1, i - 1, 0.5),
        ]
    });
    let constant = case.terms[0].take().unwrap();
    case.terms[0] = Some(Csr::from_triplets(case.n, constant.triplets().chain(links)));
    case
}

#[test]
fn random_systems() {
    for seed in 0..40 {
        let mut sampler = Sampler::new(1000 + seed);
        let (n, n_params, order) = (
            1 + sampler.below(70),
            1 + sampler.below(3),
            1 + sampler.below(4),
        );
        let mut case = chained(fem::random_system(n, n_params, seed));
        if seed % 3 == 0 {
            case.loads[n_params] = Some(sampler.vector(n));
        }
        let reference: Vec<f64> = (0..n_params).map(|_| sampler.between(0.5, 3.0)).collect();
        let cutoffs: Vec<f64> = (1..order)
            .map(|_| 10_f64.powf(sampler.between(-4.0, -0.5)))
            .collect();
        for method in APPROXIMATE {
            assert_as_defined(&case, &reference, method, &cutoffs);
        }
        assert_as_defined(&case, &reference, Method::Exact, &vec![1e-11; order - 1]);
    }
}

/// The dimensions come from dense SVDs in NumPy.
#[test]
fn dimensions_of_the_papers_boards() {
    for (rows, columns, first_kind, second_kind) in [
        (2, 2, [1, 4, 11, 15, 19], [1, 4, 11, 15, 19]),
        (2, 4, [1, 8, 48, 72, 76], [1, 8, 48, 72, 78]),
        (4, 4, [1, 16, 135, 165, 172], [1, 16, 135, 165, 178]),
    ] {
        let case = fem::checkerboard(rows, columns, 32, 0.0);
        for (method, expected) in [(Method::Ck1, first_kind), (Method::Ck2, second_kind)] {
            let found = [1, 2, 3, 4, 5]
                .map(|order| build(&case, &ones(&case), &options(method, order, &[1e-7])).dim());
            assert_eq!(found, expected, "{method:?} on the {rows}×{columns} board");
        }
    }
}
