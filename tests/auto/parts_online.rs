//! Every on-line call on a local basis, with and without an offset.

use ckrylov::{Contents, ErrorKind, Model};
use fem::Direct;

use crate::parts::Walls;
use crate::promise::{fresh, options};

const COUNT: usize = 19;

fn each_model(test: impl Fn(&Walls, f64, &[Vec<f64>])) {
    for ambient in [0.0, 293.15] {
        let walls = Walls::new(ambient, &options(1e-6));
        test(&walls, ambient, &fresh(&walls.rise, COUNT));
    }
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Fields, outputs, gradients, coordinates and all their bounds.
pub fn answers(model: &Model, sigmas: &[f64]) -> [Vec<f64>; 6] {
    let (s, count) = (model.n_params(), sigmas.len() / model.n_params());
    let [mut x, mut bounds, mut y, mut y_bounds, mut dy, mut z] =
        [model.n(), 1, 2, 2, 2 * s, model.dim()].map(|each| vec![f64::NAN; count * each]);
    model.solve_many(sigmas, &mut x, Some(&mut bounds)).unwrap();
    model.outputs(sigmas, &mut y, Some(&mut y_bounds)).unwrap();
    model.output_gradients(sigmas, &mut dy).unwrap();
    model.coordinates(sigmas, &mut z, None).unwrap();
    [x, bounds, y, y_bounds, dy, z]
}

#[test]
fn answers_have_the_same_bits_alone_in_a_batch_and_from_a_file() {
    each_model(|Walls { model, .. }, _, sigmas| {
        let (folder, together) = (
            tempfile::tempdir().unwrap(),
            answers(model, &sigmas.concat()),
        );
        let path = folder.path().join("model.ck");
        model.save(&path, Contents::Whole).unwrap();
        let loaded = Model::load(&path).unwrap();
        loaded.set_threads(3).unwrap();
        assert!(answers(&loaded, &sigmas.concat()) == together);
        for (index, sigma) in sigmas.iter().enumerate() {
            for (alone, all) in answers(model, sigma).iter().zip(&together) {
                assert!(alone[..] == all[index * alone.len()..][..alone.len()]);
            }
        }
        let dofs = [model.n() - 1, 0, 400, 17];
        let mut chosen = [0.0; 4];
        model
            .solve_at(&sigmas[0], &dofs, &mut chosen, None)
            .unwrap();
        assert!(
            dofs.iter()
                .zip(chosen)
                .all(|(&dof, x)| (x - together[0][dof]).abs() <= 1e-14 * x.abs())
        );
    });
}

#[test]
fn outputs_lie_within_their_bounds_and_gradients_match_the_adjoint_formula() {
    each_model(
        |Walls {
             model,
             whole,
             rise,
             free,
             outputs,
             ..
         },
         ambient,
         sigmas| {
            for sigma in sigmas {
                let [mut x, _, y, y_bounds, dy, _] = answers(model, sigma);
                x.iter_mut().for_each(|value| *value -= ambient);
                free.iter()
                    .zip(Direct::new(rise).solve(sigma))
                    .for_each(|(&node, exact)| x[node] = exact);
                for (index, output) in outputs.iter().enumerate() {
                    let (exact, level) = (dot(output, &x), ambient * output.iter().sum::<f64>());
                    let error = (y[index] - level - exact).abs();
                    assert!(
                        error <= y_bounds[index] && y_bounds[index] < 1e-4 * exact,
                        "{error:e} {:e}",
                        y_bounds[index]
                    );
                    let mut adjoint = rise.clone();
                    adjoint.loads.fill(None);
                    adjoint.loads[0] = Some(free.iter().map(|&node| output[node]).collect());
                    let adjoint = Direct::new(&adjoint).solve(sigma);
                    for (i, term) in whole.terms.iter().flatten().enumerate() {
                        let image = term.apply(&x);
                        let rate: f64 = free
                            .iter()
                            .zip(&adjoint)
                            .map(|(&node, own)| -own * image[node])
                            .sum();
                        assert!(
                            sigma[i] * (dy[index * sigma.len() + i] - rate).abs() < 1e-4 * exact
                        );
                    }
                }
            }
        },
    );
}

#[test]
fn the_exported_basis_is_orthonormal_and_gives_the_same_system_and_fields() {
    each_model(
        |Walls {
             model,
             whole,
             reference,
             ..
         },
         _,
         sigmas| {
            let (n, dim, sigma) = (model.n(), model.dim(), &sigmas[1]);
            let vectors: Vec<&[f64]> = model.basis().unwrap().chunks(n).collect();
            let (mut matrix, mut load, mut lift) =
                (vec![0.0; dim * dim], vec![0.0; dim], vec![0.0; n]);
            let (mut own_matrix, mut own_load) = (matrix.clone(), load.clone());
            for (term, weight) in [1.0].iter().chain(sigma).enumerate() {
                model.reduced_matrix(term, &mut own_matrix).unwrap();
                model.reduced_load(term, &mut own_load).unwrap();
                matrix
                    .iter_mut()
                    .zip(&own_matrix)
                    .for_each(|(sum, own)| *sum += weight * own);
                load.iter_mut()
                    .zip(&own_load)
                    .for_each(|(sum, own)| *sum += weight * own);
            }
            let ([x, .., z], at_reference, at_sigma) = (
                answers(model, sigma),
                whole.matrix(reference),
                whole.matrix(sigma),
            );
            model.lift(&mut lift).unwrap();
            for (i, vector) in vectors.iter().enumerate() {
                let (image, row) = (at_reference.apply(vector), &matrix[i * dim..][..dim]);
                assert!(
                    vectors
                        .iter()
                        .enumerate()
                        .all(|(j, other)| (dot(other, &image) - f64::from(i == j)).abs() < 1e-11)
                );
                let image = at_sigma.apply(vector);
                assert!(
                    vectors
                        .iter()
                        .zip(row)
                        .all(|(other, entry)| (dot(other, &image) - entry).abs() < 1e-10)
                );
                assert!((dot(row, &z) - load[i]).abs() < 1e-10 * dot(&load, &load).sqrt());
                lift.iter_mut()
                    .zip(*vector)
                    .for_each(|(sum, entry)| *sum += z[i] * entry);
            }
            let largest = x.iter().copied().fold(0.0, f64::max);
            assert!(
                lift.iter()
                    .zip(&x)
                    .all(|(sum, x)| (sum - x).abs() < 1e-12 * largest)
            );
        },
    );
}

#[test]
fn outside_the_range_the_bound_holds_and_an_indefinite_matrix_is_refused() {
    let Walls {
        model, rise, free, ..
    } = Walls::new(0.0, &options(1e-4));
    let (direct, mut x, mut bound) = (Direct::new(&rise), vec![0.0; model.n()], 0.0);
    for sigma in fresh(&rise.clone().with_range(1e-4, 1e4), 12) {
        model.solve(&sigma, &mut x, Some(&mut bound)).unwrap();
        let error = direct.error(
            &sigma,
            &free.iter().map(|&node| x[node]).collect::<Vec<_>>(),
        );
        assert!(
            error <= bound && bound < 10.0 * error + 1e-6,
            "{error:e} {bound:e}"
        );
    }
    let mut sigmas = fresh(&rise, COUNT).concat();
    sigmas[11 * rise.n_params() + 4] = -0.01;
    let mut y = [7.0; 2 * COUNT];
    let refusal = model.outputs(&sigmas, &mut y, None).unwrap_err();
    assert!(
        refusal.kind() == ErrorKind::NotPositiveDefinite
            && refusal.to_string().contains("index 11")
    );
    assert!(y == [7.0; 2 * COUNT]);
}
