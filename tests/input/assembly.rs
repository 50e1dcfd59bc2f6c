//! Terms extracted from a code that assembles only K(σ) and b(σ).

use ckrylov::{CallbackError, ErrorKind, Flags, Problem};
use fem::{Case, Direct, Hole, Sampler};

use crate::support::*;

fn empty(case: &Case) -> Problem {
    let mut problem = Problem::new(case.n, case.n_params()).unwrap();
    problem.set_range(&case.lower, &case.upper).unwrap();
    problem
}

fn describe(case: &Case, sigma: &[f64], scratch: &mut Problem) -> Result<(), CallbackError> {
    let matrix = case.matrix(sigma);
    scratch.add_csr(
        0,
        &matrix.row_ptr,
        &matrix.col_idx,
        &matrix.values,
        Flags::NONE,
    )?;
    Ok(scratch.add_load(0, &case.load(sigma))?)
}

/// The one-term system K(σ) x = b(σ).
fn frozen(case: &Case, sigma: &[f64]) -> Case {
    Case::new(
        Some(case.matrix(sigma)),
        Vec::new(),
        case.load(sigma),
        0.0,
        0.0,
    )
}

#[test]
fn takes_s_plus_two_assemblies_inside_the_range() {
    let more = [
        fem::robin(6, 0.1).with_range(1e-2, 1e4),
        fem::checkerboard(2, 2, 8, 0.1).with_range(9.99, 10.0),
    ];
    for (index, mut case) in cases().into_iter().chain(more).enumerate() {
        let size = case.load(&case.lower)[2] / case.upper[0];
        case.loads[1] = Some(
            Sampler::new(4)
                .vector(case.n)
                .iter()
                .map(|x| size * x)
                .collect(),
        );
        let (mut problem, mut calls) = (empty(&case), 0);
        let assembler = |sigma: &[f64], scratch: &mut Problem| {
            calls += 1;
            assert!((0..sigma.len()).all(|i| (case.lower[i]..=case.upper[i]).contains(&sigma[i])));
            describe(&case, sigma, scratch)
        };
        problem.assemble(assembler).unwrap();
        assert_eq!(calls, case.n_params() + 2);
        assert_solves(&problem, &case, &format!("case {index}"));
    }
}

#[test]
fn boundary_conditions_survive_extraction() {
    for (seed, case) in (0..).zip(cases()) {
        let supported = Supported::random(case, &mut Sampler::new(seed));
        for (treatment, diagonal) in [
            (Treatment::RowAndColumnCleared, 1.0),
            (Treatment::RowCleared, 1.0),
            (Treatment::PenaltySet, 1e30),
            (Treatment::PenaltyAdded, 1e30),
        ] {
            let mut problem = empty(&supported.case);
            let assembler = |sigma: &[f64], scratch: &mut Problem| {
                let at_sigma =
                    Supported::new(frozen(&supported.case, sigma), supported.values.clone());
                describe(&at_sigma.treated(treatment, &[diagonal]), &[], scratch)
            };
            problem.assemble(assembler).unwrap();
            supported.assert_solved_by(&problem, &format!("case {seed}, {treatment:?}"));
        }

        let (dofs, values): (Vec<usize>, Vec<f64>) = supported.fixed().unzip();
        let mut problem = empty(&supported.case);
        let assembler = |sigma: &[f64], scratch: &mut Problem| {
            scratch.fix_dofs(&dofs, Some(&values), Flags::NONE)?;
            describe(&supported.case, sigma, scratch)
        };
        problem.assemble(assembler).unwrap();
        supported.assert_solved_by(&problem, &format!("case {seed}, named"));
    }
}

#[test]
fn fixed_rows_may_be_scaled_by_anything() {
    let treatments = [
        (Treatment::RowAndColumnCleared, 1.0),
        (Treatment::RowCleared, 1.0),
        (Treatment::PenaltySet, 1e25),
        (Treatment::PenaltyAdded, 1e25),
    ];
    for (seed, case) in (0..).zip(cases()) {
        let supported = Supported::random(case, &mut Sampler::new(seed));
        let (dofs, values): (Vec<usize>, Vec<f64>) = supported.fixed().unzip();
        let scaled = |sigma: &[f64], (treatment, factor): (Treatment, f64)| {
            let at_sigma = Supported::new(frozen(&supported.case, sigma), supported.values.clone());
            let entries = &at_sigma.case.terms[0].as_ref().unwrap().values;
            let size = entries
                .iter()
                .map(|entry| entry * entry)
                .sum::<f64>()
                .sqrt();
            at_sigma.treated(treatment, &[factor * size])
        };
        for treatment in treatments {
            let mut problem = empty(&supported.case);
            problem
                .assemble(|sigma, scratch| describe(&scaled(sigma, treatment), &[], scratch))
                .unwrap();
            supported.assert_solved_by(&problem, &format!("case {seed}, {treatment:?}"));
        }

        // So mild a penalty does reach the solution, unless its rows are named.
        let mild = |sigma: &[f64], scratch: &mut Problem| {
            describe(&scaled(sigma, (Treatment::PenaltySet, 1e6)), &[], scratch)
        };
        let mut problem = empty(&supported.case);
        assert_refused(
            problem.assemble(mild),
            ErrorKind::NotAffine,
            &["ck_problem_fix_dofs"],
        );
        problem.fix_dofs(&dofs, Some(&values), Flags::NONE).unwrap();
        problem.assemble(mild).unwrap();
        supported.assert_solved_by(&problem, &format!("case {seed}, named before"));
        let mut problem = empty(&supported.case);
        let naming = |sigma: &[f64], scratch: &mut Problem| {
            scratch.fix_dofs(&dofs, Some(&values), Flags::NONE)?;
            mild(sigma, scratch)
        };
        problem.assemble(naming).unwrap();
        supported.assert_solved_by(&problem, &format!("case {seed}, named within"));
    }
}

#[test]
fn a_cleared_row_whose_value_is_not_affine_is_refused() {
    let supported = Supported::random(fem::checkerboard(2, 2, 8, 0.15), &mut Sampler::new(1));
    let assembler = |sigma: &[f64], scratch: &mut Problem| {
        let at_sigma = Supported::new(frozen(&supported.case, sigma), supported.values.clone());
        let mut treated = at_sigma.treated(Treatment::RowCleared, &[1.0]);
        load_mut(&mut treated, 0)[2] *= sigma[0].sqrt();
        describe(&treated, &[], scratch)
    };
    assert_refused(
        empty(&supported.case).assemble(assembler),
        ErrorKind::NotAffine,
        &["the load, row 2"],
    );
}

#[test]
fn a_fixed_parameter_keeps_its_own_term() {
    let case = fem::checkerboard(2, 2, 8, 0.15);
    let mut problem = empty(&case);
    problem
        .set_range(&[1.0, 3.0, 0.0, 1.0], &[1.0 + 1e-15, 3.0, 0.0, 20.0])
        .unwrap();
    problem
        .assemble(|sigma, scratch| describe(&case, sigma, scratch))
        .unwrap();
    problem.set_range(&case.lower, &case.upper).unwrap();
    assert_solves(&problem, &case, "widened");
}

#[test]
fn samples_on_a_curve_are_enough() {
    let (case, samples) = (Hole::new(12).case(), Hole::sweep(0.2, 9));
    let mut problem = Problem::new(case.n, case.n_params()).unwrap();
    problem.set_samples(&samples.concat()).unwrap();
    problem
        .assemble(|sigma, scratch| describe(&case, sigma, scratch))
        .unwrap();
    let (model, direct) = (build_without_warning(&problem, "hole"), Direct::new(&case));
    for sigma in &samples {
        assert!(direct.error(sigma, &solve(&model, sigma)) <= PROMISED);
    }
}

#[test]
fn a_dependence_that_is_not_affine_is_refused_and_leaves_nothing() {
    let supported = Supported::random(fem::checkerboard(2, 2, 8, 0.15), &mut Sampler::new(1));
    let case = &supported.case;
    let mut problem = empty(case);
    let bends: [fn(&[f64]) -> f64; 4] = [
        |sigma| 1.0 / sigma[0],
        |sigma| sigma[0] * sigma[3],
        |sigma| sigma[0] + 1e-7 * sigma[0] * sigma[0],
        |sigma| sigma[0] + (sigma[1] - sigma[2]).abs(),
    ];
    for bend in bends {
        let assembler = |sigma: &[f64], scratch: &mut Problem| {
            let bent = frozen(case, &[bend(sigma), sigma[1], sigma[2], sigma[3]]);
            let bent = Supported::new(bent, supported.values.clone());
            describe(&bent.treated(Treatment::PenaltySet, &[1e30]), &[], scratch)
        };
        assert_refused(
            problem.assemble(assembler),
            ErrorKind::NotAffine,
            &["the matrix, row"],
        );
    }
    let assembler = |sigma: &[f64], scratch: &mut Problem| {
        let mut bent = Supported::new(frozen(case, sigma), supported.values.clone());
        load_mut(&mut bent.case, 0)[9] *= sigma[1].sqrt();
        describe(&bent.treated(Treatment::PenaltySet, &[1e30]), &[], scratch)
    };
    assert_refused(
        problem.assemble(assembler),
        ErrorKind::NotAffine,
        &["the load, row 9"],
    );

    problem
        .assemble(|sigma, scratch| describe(case, sigma, scratch))
        .unwrap();
    assert_solves(&problem, case, "after the refusals");
}

#[test]
fn misuse_is_explained() {
    let case = fem::checkerboard(1, 2, 4, 0.0);
    let without_range = Problem::new(case.n, 2).unwrap().assemble(|_, _| Ok(()));
    assert_refused(
        without_range,
        ErrorKind::Incomplete,
        &["ck_problem_set_range"],
    );

    let mut problem = empty(&case);
    let failed = problem.assemble(|_, _| Err("no mesh".into()));
    assert_refused(failed, ErrorKind::Callback, &["sigma = (1, 1)", "no mesh"]);
    let wrong_term = problem.assemble(|_, scratch| Ok(scratch.add_load(1, &[1.0; 9])?));
    assert_refused(wrong_term, ErrorKind::Callback, &["as term 0"]);
    let output = problem.assemble(|_, scratch| Ok(scratch.add_output(&[1.0; 9])?));
    assert_refused(output, ErrorKind::Callback, &["on the problem itself"]);
    let moving = problem
        .assemble(|sigma, scratch| Ok(scratch.fix_dofs(&[4], Some(&sigma[1..]), Flags::NONE)?));
    assert_refused(moving, ErrorKind::Constraint, &["row 4", "sigma = (1, 20)"]);
}
