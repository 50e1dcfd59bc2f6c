//! Bases that are local to the parts, on every kind of part.

use ckrylov::{Contents, Flags, Model, Options};
use fem::{Case, Csr, Direct, Plate, Sampler, Side};

use crate::common;
use crate::promise::{Trial, fresh, keeps_promise_on, options};

/// The first word of a file's body tells the form.
pub fn is_local(model: &Model) -> bool {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("model.ck");
    model.save(&path, Contents::OutputsOnly).unwrap();
    std::fs::read(path).unwrap()[32] == 1
}

/// The case with the plate's left side held at 0.
fn clamped(plate: &Plate, case: Case) -> Case {
    let left = plate.nodes_on(Side::Left);
    let free: Vec<usize> = (0..plate.n()).filter(|node| !left.contains(node)).collect();
    case.restricted(&free, &vec![0.0; plate.n()])
}

/// Most of its materials float.
pub fn heated_plate(materials: usize, range: (f64, f64)) -> Case {
    let plate = Plate::new(materials, 48, 3);
    clamped(
        &plate,
        Case::new(
            None,
            plate.materials(),
            plate.source(None),
            range.0,
            range.1,
        ),
    )
}

/// One term for each label that the elements' centroids get.
fn labelled(plate: &Plate, labels: usize, label: impl Fn([f64; 2]) -> usize) -> Vec<Csr> {
    let centroids = plate.centroids();
    (0..labels)
        .map(|own| plate.conduction(|element| f64::from(label(centroids[element]) == own)))
        .collect()
}

fn locally(name: &str, case: &Case, tolerance: f64) -> Trial {
    let trial = keeps_promise_on(
        name,
        case,
        &common::problem(case),
        &fresh(case, 100),
        &[tolerance],
    )
    .remove(0);
    assert!(is_local(&trial.model), "{name}");
    trial
}

fn locally_and_sharply(name: &str, case: &Case, tolerance: f64) {
    // At some σ a coarse mesh leaves little but rounding errors, which high contrast magnifies.
    let ratios = locally(name, case, tolerance).pessimism_above(1e-8);
    let (median, largest) = (ratios[ratios.len() / 2], ratios[ratios.len() - 1]);
    assert!(
        median <= 3.0 && largest <= 10.0,
        "{name}: {median}, {largest}"
    );
}

#[test]
fn floating_parts_have_a_sharp_bound_at_any_contrast() {
    locally_and_sharply("12 materials", &heated_plate(12, (1.0, 20.0)), 1e-4);
    locally_and_sharply("12 materials, 1e6", &heated_plate(12, (1e-3, 1e3)), 1e-4);
}

#[test]
fn many_parts_in_2d_and_3d() {
    locally_and_sharply("8x8 board", &fem::checkerboard(8, 8, 96, 0.15), 1e-4);
    locally_and_sharply("cube", &fem::cube([2; 3], 14, 0.15), 1e-4);
}

#[test]
fn a_material_may_lie_in_several_lumps() {
    let plate = Plate::new(15, 40, 4);
    let grains = plate.materials();
    let alloy = |first: usize| {
        grains[first..]
            .iter()
            .step_by(5)
            .cloned()
            .reduce(|a, b| a.plus(&b))
            .unwrap()
    };
    let case = Case::new(
        None,
        (0..5).map(alloy).collect(),
        plate.source(None),
        0.01,
        100.0,
    );
    locally_and_sharply("lumps", &clamped(&plate, case), 1e-4);
}

#[test]
fn a_constant_term_may_hold_copper_beside_resin() {
    let plate = Plate::new(14, 48, 3);
    let (mut grains, centroids) = (plate.materials(), plate.centroids());
    let stripe = |element: usize| (centroids[element][1] * 7.0) as usize % 2;
    let is_fixed = |element: usize| centroids[element][0] < 0.3;
    let fixed =
        plate.conduction(|element| f64::from(is_fixed(element)) * [1e-3, 1e3][stripe(element)]);
    let band = |element: usize| (centroids[element][0] * 20.0) as usize;
    for (index, grain) in grains.iter_mut().enumerate() {
        *grain = plate.conduction(|element| {
            f64::from(!is_fixed(element) && band(element).min(19) == 6 + index)
        });
    }
    let case = Case::new(Some(fixed), grains, plate.source(None), 0.1, 10.0);
    let ratios = locally("stripes", &clamped(&plate, case), 1e-3).pessimism();
    assert!(
        ratios[ratios.len() / 2] <= 5.0,
        "{}",
        ratios[ratios.len() / 2]
    );
}

#[test]
fn a_film_may_come_with_the_dust_of_its_quadrature() {
    let plate = Plate::new(13, 40, 3);
    let (side, whole) = (plate.nodes_on(Side::Right), plate.conduction(|_| 1.0));
    let mut dust = Vec::new();
    for &node in &side {
        for (beneath, _) in whole.row(node).filter(|entry| !side.contains(&entry.0)) {
            dust.extend([
                (node, beneath, 1e-18),
                (beneath, node, 1e-18),
                (beneath, beneath, 1e-33),
            ]);
        }
    }
    let film = plate
        .film(Side::Right)
        .plus(&Csr::from_triplets(plate.n(), dust));
    let case = Case::new(None, plate.materials(), plate.source(None), 1.0, 20.0);
    locally_and_sharply(
        "dust",
        &case.with_parameter(Some(film), None, (0.1, 100.0)),
        1e-4,
    );
}

#[test]
fn a_thin_part_needs_no_interior() {
    let (plate, cut) = (Plate::new(6, 40, 5), |x: f64| (x - 0.5).abs() < 0.008);
    let label = |[x, y]: [f64; 2]| {
        if cut(x) {
            6
        } else {
            (3.0 * y) as usize + 3 * usize::from(x > 0.5)
        }
    };
    let case = Case::new(
        None,
        labelled(&plate, 7, label),
        plate.source(None),
        0.01,
        10.0,
    );
    locally_and_sharply("a glue line", &clamped(&plate, case.clone()), 1e-4);
    let lumped = plate.source(None).into_iter().enumerate();
    let mass = Csr::from_triplets(plate.n(), lumped.map(|(row, mass)| (row, row, mass)));
    let case = case.with_parameter(Some(mass), None, (0.1, 1.0));
    locally(
        "a glue line under a light mass",
        &clamped(&plate, case),
        1e-4,
    );
}

#[test]
fn a_film_may_be_switched_off() {
    let plate = Plate::new(8, 40, 6);
    let case = Case::new(None, plate.materials(), plate.source(Some(2)), 1.0, 50.0);
    let case = case.with_parameter(Some(plate.film(Side::Right)), None, (0.0, 1e4));
    locally_and_sharply("a film from zero", &clamped(&plate, case), 1e-4);
}

#[test]
fn a_constant_term_may_cover_the_rest_or_everything() {
    let plate = Plate::new(9, 40, 7);
    let mut materials = plate.materials();
    let rest = materials.split_off(7).into_iter().reduce(|a, b| a.plus(&b));
    let beside = Case::new(rest, materials.clone(), plate.source(None), 0.01, 100.0);
    locally_and_sharply("a constant rest", &clamped(&plate, beside), 1e-4);
    let beneath = Case::new(
        Some(plate.conduction(|_| 0.3)),
        materials,
        plate.source(None),
        0.0,
        100.0,
    );
    locally_and_sharply("a constant cover", &clamped(&plate, beneath), 1e-4);
}

#[test]
fn a_mass_term_is_spread_over_the_parts() {
    let plate = Plate::new(8, 40, 8);
    let lumped = plate
        .source(None)
        .into_iter()
        .enumerate()
        .map(|(row, mass)| (row, row, mass));
    let case = Case::new(None, plate.materials(), plate.source(Some(1)), 1.0, 20.0);
    let case = case.with_parameter(
        Some(Csr::from_triplets(plate.n(), lumped)),
        None,
        (1.0, 100.0),
    );
    locally("a mass", &case, 1e-4);
}

/// Where three materials meet, one may have no element edge of its own at that node.
#[test]
fn so_is_a_consistent_mass_at_any_corners_and_capacities() {
    for (seed, contrast) in [(1, 1.0), (2, 1.0), (3, 1e3)] {
        let plate = Plate::new(14, 30, seed);
        let mass = plate.mass(|element| [1.0, contrast][plate.material(element) % 2]);
        let case = Case::new(None, plate.materials(), plate.source(Some(1)), 1.0, 20.0);
        let case = case.with_parameter(Some(mass), None, (0.1, 10.0));
        locally_and_sharply("a consistent mass", &case, 1e-4);
    }
}

#[test]
fn two_terms_in_each_part_grow_few_vectors_in_vain() {
    let case = fem::elasticity([3, 1, 1], [15, 4, 4], 0.15);
    let model = locally("elasticity, 3 parts", &case, 1e-5).model;
    assert!(model.report().grown_dim < 2 * model.dim());
}

#[test]
fn a_mass_beside_the_materials_costs_no_accuracy_in_kelvin() {
    let plate = Plate::new(14, 30, 4);
    let rise = Case::new(None, plate.materials(), plate.source(Some(1)), 1.0, 20.0).with_parameter(
        Some(plate.mass(|_| 1.0)),
        None,
        (1.0, 1e3),
    );
    let case = rise.clone().with_offset(&vec![293.15; plate.n()]);
    let model = ckrylov::build(&common::problem(&case), &options(1e-4)).unwrap();
    assert!(is_local(&model) && model.report().tolerance_warning.is_none());
    let (direct, mut x) = (Direct::new(&rise), vec![0.0; plate.n()]);
    let errors = fresh(&rise, 50).into_iter().map(|sigma| {
        model.solve(&sigma, &mut x, None).unwrap();
        x.iter_mut().for_each(|kelvin| *kelvin -= 293.15);
        direct.error(&sigma, &x)
    });
    crate::promise::assert_within_tolerance("the rise", &errors.collect::<Vec<_>>(), 1e-4);
}

#[test]
fn two_terms_may_share_a_part() {
    let case = fem::elasticity([6, 1, 1], [18, 2, 2], 0.15);
    let trial = locally("elasticity, 6 parts", &case, 1e-3);
    let ratios = trial.pessimism();
    assert!(ratios[ratios.len() - 1] < 7.0, "{ratios:?}");
    // Far outside the range, from an auxetic material to a nearly incompressible one.
    let (direct, mut x, mut bound) = (Direct::new(&case), vec![0.0; case.n], 0.0);
    for ratio in [-0.5, 0.0, 1e2, 1e4] {
        let sigma = [[ratio * 1e10, 1e10], [3e10, 5e10]].repeat(3).concat();
        trial.model.solve(&sigma, &mut x, Some(&mut bound)).unwrap();
        assert!(
            direct.error(&sigma, &x) <= bound && (ratio > 1e2 || bound < 0.5),
            "{ratio} {bound}"
        );
    }
}

#[test]
fn loads_may_depend_on_sigma_and_cancel() {
    let plate = Plate::new(8, 40, 9);
    let mut case = Case::new(None, plate.materials(), plate.source(Some(0)), 1.0, 20.0);
    case.loads[3] = Some(plate.source(Some(5)));
    let case = case.with_parameter(None, Some(plate.source(Some(0))), (-2.0, 2.0));
    locally(
        "varying loads",
        &clamped(
            &plate,
            case.with_parameter(None, Some(plate.source(None)), (0.0, 1.0)),
        ),
        1e-4,
    );
}

/// A plate between two walls 1/128 K apart, with the heated material and a sensor for outputs.
pub struct Walls {
    pub model: Model,
    pub whole: Case,
    /// For the rise over the colder wall, on the free unknowns.
    pub rise: Case,
    pub free: Vec<usize>,
    pub outputs: [Vec<f64>; 2],
    pub reference: Vec<f64>,
}

impl Walls {
    pub fn new(ambient: f64, options: &Options) -> Self {
        Self::of_size(30, ambient, options)
    }

    pub fn of_size(cells: usize, ambient: f64, options: &Options) -> Self {
        let plate = Plate::new(10, cells, 10);
        let source: Vec<f64> = plate
            .source(Some(4))
            .iter()
            .map(|heat| 0.1 * heat)
            .collect();
        let whole = Case::new(None, plate.materials(), source.clone(), 0.1, 10.0);
        let (mut problem, mut held) = (common::problem(&whole), vec![f64::NAN; plate.n()]);
        for (side, rise) in [(Side::Left, 0.0), (Side::Right, 0.0078125)] {
            let nodes = plate.nodes_on(side);
            problem
                .fix_dofs(
                    &nodes,
                    Some(&vec![ambient + rise; nodes.len()]),
                    Flags::NONE,
                )
                .unwrap();
            nodes.iter().for_each(|&node| held[node] = rise);
        }
        let free: Vec<usize> = (0..plate.n()).filter(|&node| held[node].is_nan()).collect();
        let outputs = [
            source,
            (0..plate.n())
                .map(|node| f64::from(node == free[300]))
                .collect(),
        ];
        outputs
            .iter()
            .for_each(|output| problem.add_output(output).unwrap());
        let reference = Sampler::new(1).log_uniform(&whole);
        problem.set_reference(&reference).unwrap();
        let model = ckrylov::build(&problem, options).unwrap();
        assert!(is_local(&model) && model.report().tolerance_warning.is_none());
        Self {
            model,
            rise: whole.restricted(&free, &held),
            whole,
            free,
            outputs,
            reference,
        }
    }
}

#[test]
fn kelvin_costs_no_accuracy() {
    let Walls {
        model, rise, free, ..
    } = Walls::new(293.15, &options(1e-6));
    let (direct, mut x) = (Direct::new(&rise), vec![0.0; model.n()]);
    let errors = fresh(&rise, 50).into_iter().map(|sigma| {
        model.solve(&sigma, &mut x, None).unwrap();
        direct.error(
            &sigma,
            &free
                .iter()
                .map(|&node| x[node] - 293.15)
                .collect::<Vec<_>>(),
        )
    });
    crate::promise::assert_within_tolerance("the rise", &errors.collect::<Vec<_>>(), 1e-6);
}

#[test]
fn a_largest_dimension_that_the_caller_sets_holds_for_all_pieces() {
    let (case, mut cramped) = (fem::checkerboard(8, 8, 64, 0.15), options(1e-6));
    cramped.set_max_dim(600).unwrap();
    let model = ckrylov::build(&common::problem(&case), &cramped).unwrap();
    let warning = model.report().tolerance_warning.clone().unwrap();
    assert!(is_local(&model) && model.dim() == 600 && warning.contains("largest dimension, 600"));
    let (sigma, mut x, mut bound) = (Sampler::new(1).corner(&case), vec![0.0; case.n], 0.0);
    model.solve(&sigma, &mut x, Some(&mut bound)).unwrap();
    assert!((1.0..3.0).contains(&(bound / Direct::new(&case).error(&sigma, &x))));
}

#[test]
fn a_few_compact_parts_get_a_small_global_basis_from_one_round_of_factors() {
    let kelvin = fem::checkerboard(2, 2, 40, 0.15).with_offset(&[293.15; 39 * 39]);
    for (case, most) in [
        (fem::checkerboard(1, 3, 42, 0.15), 30),
        (kelvin, 50),
        (
            crate::ordinary::plate_with_inserts(24).with_range(0.0, 10.0),
            60,
        ),
    ] {
        let trial = keeps_promise_on(
            "merged",
            &case,
            &common::problem(&case),
            &fresh(&case, 100),
            &[1e-5],
        )
        .remove(0);
        let (model, ratios) = (&trial.model, trial.pessimism());
        assert!(!is_local(model) && model.dim() <= most && model.report().factorisations == 1);
        assert!(ratios[ratios.len() / 2] <= 3.5);
        let sigmas = fresh(&case, 70).concat();
        let (mut z, mut bounds, mut alone) = (vec![0.0; 70 * model.dim()], [0.0; 70], [0.0]);
        model
            .coordinates(&sigmas, &mut z, Some(&mut bounds))
            .unwrap();
        for ((sigma, z), bound) in sigmas
            .chunks(case.n_params())
            .zip(z.chunks(model.dim()))
            .zip(bounds)
        {
            let mut own = vec![0.0; z.len()];
            model
                .coordinates(sigma, &mut own, Some(&mut alone))
                .unwrap();
            assert!(own == z && alone == [bound]);
        }
    }
}

/// Both cases in one system, with no unknown in common.
fn side_by_side(first: &Case, second: &Case) -> Case {
    let n = first.n + second.n;
    let placed = |case: &Case, shift: usize| -> Vec<Csr> {
        let moved = |term: &Csr| {
            Csr::from_triplets(
                n,
                term.triplets()
                    .map(|(i, j, value)| (i + shift, j + shift, value)),
            )
        };
        case.terms.iter().flatten().map(moved).collect()
    };
    let load = [first.load(&first.lower), second.load(&second.lower)].concat();
    Case::new(
        None,
        [placed(first, 0), placed(second, first.n)].concat(),
        load,
        0.1,
        10.0,
    )
}

#[test]
fn a_separate_body_is_solved_if_it_is_held_and_refused_if_it_floats() {
    let board = fem::checkerboard(5, 5, 30, 0.15);
    locally(
        "two bodies",
        &side_by_side(&board, &fem::checkerboard(1, 1, 8, 0.15)),
        1e-4,
    );
    for materials in [1, 3] {
        let plate = Plate::new(materials, 12, 1);
        let loose = Case::new(None, plate.materials(), plate.source(None), 0.1, 10.0);
        let refusal = ckrylov::build(
            &common::problem(&side_by_side(&board, &loose)),
            &options(1e-4),
        )
        .unwrap_err();
        assert_eq!(
            refusal.kind(),
            ckrylov::ErrorKind::NotPositiveDefinite,
            "{refusal}"
        );
    }
}

#[test]
fn many_contact_springs_may_join_the_parts() {
    let plate = Plate::new(8, 40, 11);
    let pairs = (200..270).map(|node| (node, node + 700));
    let springs = pairs.flat_map(|(a, b)| [(a, a, 1.0), (b, b, 1.0), (a, b, -1.0), (b, a, -1.0)]);
    let case = Case::new(None, plate.materials(), plate.source(None), 1.0, 20.0);
    let case = case.with_parameter(
        Some(Csr::from_triplets(plate.n(), springs)),
        None,
        (0.0, 1.0),
    );
    locally("springs", &clamped(&plate, case), 1e-3);
}

#[test]
fn a_term_that_softens_keeps_the_basis_global_at_any_contrast() {
    for range in [(1.0, 20.0), (1.0, 1e5)] {
        let board = fem::checkerboard(2, 2, 32, 0.15).with_range(range.0, range.1);
        let softening = Csr::from_triplets(board.n, [(200, 200, -1.0)]);
        let case = board.with_parameter(Some(softening), None, (0.0, 0.1));
        let trials = keeps_promise_on(
            "softening",
            &case,
            &common::problem(&case),
            &fresh(&case, 100),
            &[1e-6],
        );
        assert!(!is_local(&trials[0].model) && trials[0].model.report().factorisations > 1);
    }
}
