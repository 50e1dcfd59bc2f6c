//! Writes whatever a case's folder lacks: the terms, their common pattern, σ and exact solutions.

use std::fs;

use ckrylov_bench::Outcome;
use ckrylov_bench::files::{CaseFiles, Term};
use fem::{Case, Csr, Sampler};

use crate::arguments::Arguments;
use crate::catalogue::Recipe;
use crate::exact;

/// The σ of the on-line timings, and pyMOR's training set.
const TRAINING_POINTS: usize = 1000;

/// How many σ get a direct solution.
#[derive(Debug)]
struct Samples {
    /// To measure true errors against.
    tests: usize,
    /// For the CG peers to project on.
    earlier: usize,
}

impl Samples {
    fn of(case: &str) -> Self {
        let (tests, earlier) = match case {
            "growth-100k" | "growth-1m" => (6, 0),
            "cube-regular" | "elasticity" => (6, 32),
            "board2" | "pymor-2x2" | "pymor-2x4" => (60, 32),
            "thermal-block" => (120, 32),
            _ => (24, 32),
        };
        Self { tests, earlier }
    }
}

pub fn complete(files: &CaseFiles, arguments: &Arguments) -> Outcome<()> {
    let case = &arguments.case;
    match Recipe::named(case, arguments.scale.parse()?) {
        Some(recipe) => write_terms(files, recipe)?,
        None if files.folder.join("recipe.txt").exists() => {}
        None => {
            let advice = format!("scripts/bench --prepare --cases {case}, at the same scale");
            return Err(format!("{case} is unknown or not meshed yet; run {advice}").into());
        }
    }
    let samples = Samples::of(case);
    let stamp = format!("{samples:?}");
    if !files.has_stamp("samples.txt", &stamp) {
        write_pattern(files)?;
        write_sigmas(files, &samples)?;
        files.write("samples.txt", stamp.as_bytes())?;
    }
    if arguments.errors && !files.has_stamp("solutions.txt", &stamp) {
        exact::write_solutions(files)?;
        files.write("solutions.txt", stamp.as_bytes())?;
    }
    Ok(())
}

fn write_terms(files: &CaseFiles, recipe: Recipe) -> Outcome<()> {
    let stamp = format!("{recipe:?}");
    if files.has_stamp("recipe.txt", &stamp) {
        return Ok(());
    }
    let case = recipe.generate()?;
    if files.folder.exists() {
        fs::remove_dir_all(&files.folder)?;
    }
    fs::create_dir_all(&files.folder)?;
    let absent = Csr::from_triplets(case.n, []);
    for (index, term) in case.terms.iter().enumerate() {
        let term = term.as_ref().unwrap_or(&absent);
        write_structure(files, &format!("term{index}"), term)?;
        files.write(&format!("term{index}.values.f64"), &term.values)?;
    }
    files.write("load.f64", &case.load(&geometric_middle(&case)))?;
    files.write("lower.f64", &case.lower)?;
    files.write("upper.f64", &case.upper)?;
    files.write("dofs_per_node.i32", &[recipe.dofs_per_node()])?;
    files.write("recipe.txt", stamp.as_bytes())
}

fn write_pattern(files: &CaseFiles) -> Outcome<()> {
    let terms = files.read_terms()?;
    let entries = terms.iter().flat_map(positions).map(|(i, j)| (i, j, 1.0));
    let pattern = Csr::from_triplets(terms[0].row_ptr.len() - 1, entries);
    let slot = |(row, column): (usize, usize)| {
        let (begin, end) = (pattern.row_ptr[row], pattern.row_ptr[row + 1]);
        begin + pattern.col_idx[begin..end].partition_point(|&other| other < column)
    };
    for (index, term) in terms.iter().enumerate() {
        let slots: Vec<usize> = positions(term).map(slot).collect();
        write_indices(files, &format!("term{index}.slots.i32"), &slots)?;
    }
    write_structure(files, "pattern", &pattern)
}

fn write_sigmas(files: &CaseFiles, samples: &Samples) -> Outcome<()> {
    let range = Case {
        lower: files.read("lower.f64")?,
        upper: files.read("upper.f64")?,
        ..Case::new(None, Vec::new(), Vec::new(), 0.0, 0.0)
    };
    let draw = |seed, count| Sampler::new(seed).mixed(&range, count);
    let tests = draw(1, samples.tests);
    // Few parameters have few corners, and a peer must not be handed the answer to a test.
    let mut earlier = draw(3, TRAINING_POINTS);
    earlier.retain(|sigma| !tests.contains(sigma));
    files.write("reference.f64", &geometric_middle(&range))?;
    files.write("sigmas.f64", &tests.concat())?;
    files.write("training.f64", &draw(2, TRAINING_POINTS).concat())?;
    files.write("earlier_sigmas.f64", &earlier[..samples.earlier].concat())
}

fn geometric_middle(case: &Case) -> Vec<f64> {
    (case.lower.iter().zip(&case.upper))
        .map(|(lower, upper)| (lower * upper).sqrt())
        .collect()
}

fn positions(term: &Term) -> impl Iterator<Item = (usize, usize)> {
    term.row_ptr.windows(2).enumerate().flat_map(|(row, ends)| {
        let columns = &term.columns[ends[0] as usize..ends[1] as usize];
        columns.iter().map(move |&column| (row, column as usize))
    })
}

fn write_structure(files: &CaseFiles, name: &str, matrix: &Csr) -> Outcome<()> {
    write_indices(files, &format!("{name}.row_ptr.i32"), &matrix.row_ptr)?;
    write_indices(files, &format!("{name}.columns.i32"), &matrix.col_idx)
}

fn write_indices(files: &CaseFiles, name: &str, indices: &[usize]) -> Outcome<()> {
    let narrow: Result<Vec<i32>, _> = indices.iter().map(|&i| i32::try_from(i)).collect();
    files.write(name, &narrow?)
}
