//! The parts and their factors against dense algebra.

use faer::linalg::solvers::Solve;
use faer::{Mat, Scale, Side};
use fem::{Csr, Plate};

use super::{Divided, PartsFom};
use crate::problem::Term;
use crate::testing::{assert_near, random, term_of};
use crate::threads::Threads;

fn dense(matrix: &Csr) -> Mat<f64> {
    let mut dense = Mat::zeros(matrix.rows(), matrix.rows());
    matrix
        .triplets()
        .for_each(|(i, j, value)| dense[(i, j)] = value);
    dense
}

/// With every weight near 1, so that no fragment is rescaled.
fn divided(matrices: &[Csr]) -> Option<PartsFom> {
    let terms: Vec<Term> = matrices
        .iter()
        .map(|matrix| term_of(&dense(matrix)))
        .collect();
    let terms: Vec<&Term> = terms.iter().collect();
    Divided::new(&terms, matrices[0].rows(), &|_| (0.9, 1.1), Threads::ONE)
        .unwrap()?
        .factor()
        .unwrap()
}

#[test]
fn each_part_has_the_schur_complement_and_the_kernel_of_its_material() {
    let materials = Plate::new(5, 16, 1).materials();
    let fom = divided(&materials).unwrap();
    assert_eq!(fom.parts.len(), materials.len());
    for (part, material) in fom.parts.iter().zip(materials.iter().map(dense)) {
        let own = Mat::from_fn(part.rows.len(), part.rows.len(), |i, j| {
            material[(part.rows[i] as usize, part.rows[j] as usize)]
        });
        let (inside, coupling, _, border) =
            own.split_at(part.factor.interior, part.factor.interior);
        let schur =
            border - coupling.transpose() * inside.llt(Side::Lower).unwrap().solve(coupling);
        assert_near(part.factor.schur(), schur.as_ref(), 1e-13);

        let neumann = part.neumann.as_ref().unwrap();
        let constant = Mat::full(schur.nrows(), 1, neumann.kernel[(0, 0)]);
        assert_near(neumann.kernel.as_ref(), constant.as_ref(), 1e-11);
        let balanced = &schur * random(schur.nrows(), 2, 2);
        let mut solutions = balanced.clone();
        neumann.solve(&mut solutions).unwrap();
        assert_near((&schur * solutions).as_ref(), balanced.as_ref(), 1e-9);
    }
    let mut rows: Vec<u32> = (0..fom.layout.pieces.len())
        .flat_map(|piece| fom.rows_of(piece).to_vec())
        .collect();
    rows.sort_unstable();
    assert!(rows.into_iter().eq(0..fom.size as u32));
}

#[test]
fn a_covering_term_is_peeled_into_the_parts_beneath_it_and_a_rest() {
    let plate = Plate::new(5, 24, 1);
    let materials = plate.materials();
    let terms = [&[plate.conduction(|_| 0.75)], &materials[..4]].concat();
    let (fom, weights) = (divided(&terms).unwrap(), [2.0, 3.0, 5.0, 7.0, 11.0]);
    assert!(fom.parts.len() == 5 && fom.parts.iter().all(|part| part.is_plain()));
    let found: Vec<f64> = fom
        .layout
        .fragments
        .iter()
        .map(|own| own.recipe.weight(&weights))
        .collect();
    let expected = Mat::from_fn(5, 1, |i, _| weights[i] + 1.5 * f64::from(i > 0));
    assert_near(crate::testing::column(&found), expected.as_ref(), 1e-13);
    let (rest, own) = (Scale(0.75) * dense(&materials[4]), &fom.parts[0]);
    let diagonal = Mat::from_fn(own.rows.len(), 1, |i, _| {
        rest[(own.rows[i] as usize, own.rows[i] as usize)]
    });
    assert_near(
        crate::testing::column(&own.diagonal),
        diagonal.as_ref(),
        1e-13,
    );
}

#[test]
fn terms_that_overlap_everywhere_or_are_indefinite_make_no_parts() {
    let field = fem::random_field(4, 16, 0.5, 1.0);
    assert!(divided(&field.terms.into_iter().flatten().collect::<Vec<_>>()).is_none());
    let mut materials = Plate::new(5, 16, 1).materials();
    let entries = materials[2]
        .triplets()
        .map(|(i, j, value)| (i, j, if i == j { 0.999 * value } else { value }));
    materials[2] = Csr::from_triplets(materials[2].rows(), entries.collect::<Vec<_>>());
    assert!(divided(&materials).is_none());
}

#[test]
fn a_cover_is_noted_only_where_it_is_true() {
    let terms = fem::elasticity([3, 1, 1], [12, 2, 2], 0.15).terms;
    let terms: Vec<Csr> = terms.into_iter().flatten().collect();
    // Taking some of λ's matrix from μ's leaves it semidefinite, and makes the guess wrong.
    for taken in [0.0, 0.1, 0.5] {
        let pair = |own: &[Csr]| {
            let less = own[0]
                .triplets()
                .map(|(i, j, value)| (i, j, -taken * value));
            let less = Csr::from_triplets(own[0].rows(), less.collect::<Vec<_>>());
            [own[0].clone(), own[1].plus(&less)]
        };
        let fom = divided(&terms.chunks(2).flat_map(pair).collect::<Vec<_>>()).unwrap();
        for part in &fom.parts {
            let (size, cover) = (part.rows.len(), part.fragments[0].cover);
            let mut rest = Mat::<f64>::zeros(size, size);
            for (matrix, weight) in part.matrices.iter().zip([-cover, 1.0]) {
                for (slot, &row) in matrix.rows.iter().enumerate() {
                    for (col, value) in matrix.row(slot) {
                        rest[(row as usize, col as usize)] += weight * value;
                    }
                }
            }
            let values = rest.self_adjoint_eigenvalues(Side::Lower).unwrap();
            assert!(values[0] > -1e-13 * values[size - 1], "{taken}");
            assert!(part.fragments[1].cover == 0.0 && (cover > 0.0 || taken > 0.0));
        }
    }
}
