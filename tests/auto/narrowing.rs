//! A local basis that is large enough to hold its lesser vectors in single precision.

use ckrylov::{Contents, Model};
use fem::Direct;

use crate::parts::Walls;
use crate::parts_online::{answers, dot};
use crate::promise::{assert_within_tolerance, fresh, options};

fn assert_mostly_singles(model: &Model) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("model.ck");
    model.save(&path, Contents::Whole).unwrap();
    // The lower half of a double is noise, and reads as a single of this size once in six times.
    let file = std::fs::read(&path).unwrap();
    model.save(&path, Contents::OutputsOnly).unwrap();
    let words = file[std::fs::metadata(&path).unwrap().len() as usize..]
        .as_chunks::<8>()
        .0;
    let is_pair_of_singles = |word: &&[u8; 8]| {
        let halves = word.as_chunks::<4>().0.iter();
        halves
            .map(|half| f32::from_le_bytes(*half).abs())
            .all(|size| (1e-12..2.0).contains(&size))
    };
    assert!(2 * words.iter().filter(is_pair_of_singles).count() > words.len());
}

#[test]
fn it_takes_less_room_and_keeps_every_promise() {
    let walls = Walls::of_size(190, 293.15, &options(1e-6));
    let (model, n) = (&walls.model, walls.model.n());
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("model.ck");
    model.save(&path, Contents::Whole).unwrap();
    let loaded = Model::load(&path).unwrap();

    assert_mostly_singles(model);

    let (direct, sigmas) = (Direct::new(&walls.rise), fresh(&walls.rise, 11));
    let together = answers(model, &sigmas.concat());
    assert!(answers(&loaded, &sigmas.concat()) == together);
    let mut errors = Vec::new();
    for (index, sigma) in sigmas.iter().enumerate() {
        let [x, bound, ..] = answers(model, sigma);
        assert!(x == together[0][index * n..][..n] && bound[0] == together[1][index]);
        let rise: Vec<f64> = walls.free.iter().map(|&node| x[node] - 293.15).collect();
        errors.push(direct.error(sigma, &rise));
    }
    assert_within_tolerance("the rise", &errors, 1e-6);

    let (basis, matrix) = (model.basis().unwrap(), walls.whole.matrix(&walls.reference));
    for (i, vector) in basis.chunks(n).enumerate().step_by(41) {
        let image = matrix.apply(vector);
        for (j, other) in basis.chunks(n).enumerate() {
            assert!((dot(other, &image) - f64::from(i == j)).abs() < 1e-8);
        }
    }
    let mut x = vec![0.0; n];
    model.lift(&mut x).unwrap();
    for (vector, z) in basis.chunks(n).zip(&together[5]) {
        x.iter_mut()
            .zip(vector)
            .for_each(|(sum, entry)| *sum += z * entry);
    }
    assert!(
        x.iter()
            .zip(&together[0])
            .all(|(sum, x)| (sum - x).abs() < 1e-12 * x)
    );
}

/// With no offset to hide behind, the bound is held to the error of the rounded vectors themselves.
#[test]
fn its_bound_covers_the_rounding() {
    let walls = Walls::of_size(190, 0.0, &options(1e-6));
    let (direct, mut x) = (Direct::new(&walls.rise), vec![0.0; walls.model.n()]);
    assert_mostly_singles(&walls.model);
    for sigma in fresh(&walls.rise, 11) {
        let mut bound = 0.0;
        walls.model.solve(&sigma, &mut x, Some(&mut bound)).unwrap();
        let free: Vec<f64> = walls.free.iter().map(|&node| x[node]).collect();
        let error = direct.error(&sigma, &free);
        assert!(error <= bound && bound <= 2e-6, "{error:e}, {bound:e}");
    }
}
