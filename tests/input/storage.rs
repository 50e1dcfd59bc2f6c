//! Every way to store a matrix.

use ckrylov::{Flags, Index, Problem};
use fem::{Case, Csr, Sampler};

use crate::common::problem;
use crate::support::*;

type Entry = (usize, usize, f64);

fn cast<I: TryFrom<usize>>(indices: impl Iterator<Item = usize>, base: usize) -> Vec<I> {
    indices
        .map(|index| I::try_from(index + base).ok().unwrap())
        .collect()
}

/// Hands over the entries in one call, in a random layout.
fn add<P, I>(
    problem: &mut Problem,
    term: usize,
    entries: &[Entry],
    mut flags: Flags,
    sampler: &mut Sampler,
) where
    P: Index + TryFrom<usize>,
    I: Index + TryFrom<usize>,
{
    let (base, layout) = (sampler.below(2), sampler.below(3));
    if base == 1 {
        flags |= Flags::ONE_BASED;
    }
    let line = |entry: &Entry| if layout == 0 { entry.0 } else { entry.1 };
    let mut entries = entries.to_vec();
    if layout < 2 {
        entries.sort_by_key(line);
    }
    let starts = (0..=problem.n()).map(|at| entries.partition_point(|entry| line(entry) < at));
    let pointers: Vec<P> = cast(starts, base);
    let rows: Vec<I> = cast(entries.iter().map(|entry| entry.0), base);
    let cols: Vec<I> = cast(entries.iter().map(|entry| entry.1), base);
    let values: Vec<f64> = entries.iter().map(|entry| entry.2).collect();
    match layout {
        0 => problem.add_csr(term, &pointers, &cols, &values, flags),
        1 => problem.add_csc(term, &pointers, &rows, &values, flags),
        _ => problem.add_coo(term, &rows, &cols, &values, flags),
    }
    .unwrap();
}

/// The case with duplicates and explicit zeros, shuffled and cut into calls of random layouts.
pub fn scrambled(case: &Case, symmetric: bool, sampler: &mut Sampler) -> Problem {
    let mut problem = Problem::new(case.n, case.n_params()).unwrap();
    problem.set_range(&case.lower, &case.upper).unwrap();
    for (term, matrix) in case.terms.iter().enumerate() {
        let triangle = if symmetric { sampler.below(3) } else { 0 };
        let flags = [Flags::NONE, Flags::ONE_TRIANGLE, Flags::ONE_TRIANGLE][triangle];
        let mut entries = Vec::new();
        for (row, col, value) in matrix.iter().flat_map(Csr::triplets) {
            if [true, row <= col, row >= col][triangle] {
                let share = value * [1.0, 0.3, -2.0][sampler.below(3)];
                entries.extend([(row, col, share), (row, col, value - share)]);
            }
        }
        entries.extend((0..5).map(|_| (sampler.below(case.n), sampler.below(case.n), 0.0)));
        shuffle(&mut entries, sampler);
        for call in entries.chunks([3, 50, usize::MAX][sampler.below(3)]) {
            let add = [
                add::<i32, i32>,
                add::<i64, i64>,
                add::<i64, i32>,
                add::<usize, u32>,
                add::<u64, usize>,
            ];
            add[sampler.below(add.len())](&mut problem, term, call, flags, sampler);
        }
    }
    for (term, load) in case.loads.iter().enumerate() {
        for (load, share) in load.iter().flat_map(|load| [(load, 0.25), (load, 0.75)]) {
            let part: Vec<f64> = load.iter().map(|value| share * value).collect();
            problem.add_load(term, &part).unwrap();
        }
    }
    problem
}

#[test]
fn every_layout_gives_the_direct_solution() {
    for (index, case) in cases().iter().enumerate() {
        for seed in 0..12 {
            let problem = scrambled(case, true, &mut Sampler::new(seed));
            assert_solves(&problem, case, &format!("case {index}, seed {seed}"));
        }
    }
}

#[test]
fn asymmetry_of_a_text_export_is_averaged_at_any_scale() {
    let mut sampler = Sampler::new(3);
    for (case, decades) in cases().iter().flat_map(|case| [(case, 0.0), (case, 8.0)]) {
        let scales = sampler
            .vector(case.n)
            .into_iter()
            .map(|x| 10_f64.powf(decades * x));
        let mut exported = rescaled(case, &scales.collect::<Vec<_>>());
        let mut averaged = exported.clone();
        for term in 0..case.terms.len() {
            edit_term(&mut exported, term, |i, j, value| {
                let digits = if i < j { 5 } else { 16 };
                format!("{value:.digits$e}").parse().unwrap()
            });
            let entries = exported.terms[term].iter().flat_map(Csr::triplets);
            let halves =
                entries.flat_map(|(i, j, value)| [(i, j, value / 2.0), (j, i, value / 2.0)]);
            averaged.terms[term] = Some(Csr::from_triplets(case.n, halves));
        }
        assert_solves(
            &problem(&exported),
            &averaged,
            &format!("n = {}, {decades} decades", case.n),
        );
    }
}

/// A cost of n, or of the entries so far, for each call would make this run for hours.
#[test]
fn element_by_element_calls_add_up() {
    let n = 100_000;
    let mut problem = Problem::new(n, 1).unwrap();
    for element in (1..n).map(|step| step * 7919 % (n - 1)) {
        let (a, b) = (element, element + 1);
        problem
            .add_coo(1, &[a, a, b], &[a, b, b], &[1.0, -1.0, 1.0], Flags::NONE)
            .unwrap();
        problem
            .add_coo(1, &[b], &[a], &[-1.0], Flags::NONE)
            .unwrap();
        if element % 10 == 0 {
            problem
                .fix_dofs(&[a], Some(&[a as f64]), Flags::NONE)
                .unwrap();
        }
    }
    problem
        .fix_dofs(&[n - 1], Some(&[(n - 1) as f64]), Flags::NONE)
        .unwrap();
    problem.set_range(&[1.0], &[2.0]).unwrap();
    let x = solve(&build_without_warning(&problem, "chain"), &[1.5]);
    for (row, x) in x.iter().enumerate() {
        assert!((x - row as f64).abs() < 1e-8, "row {row} is {x}");
    }
}
