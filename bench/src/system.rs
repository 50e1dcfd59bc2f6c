//! The full-size system on its common pattern, and the true error of an answer.

use crate::Outcome;
use crate::files::CaseFiles;

pub struct System {
    pub row_ptr: Vec<u32>,
    pub columns: Vec<u32>,
    pub load: Vec<f64>,
    /// The σ at which true errors are measured.
    pub tests: Vec<Vec<f64>>,
    /// Slots and values.
    terms: Vec<(Vec<u32>, Vec<f64>)>,
}

impl System {
    pub fn read(files: &CaseFiles) -> Outcome<Self> {
        let params = files.read::<f64>("lower.f64")?.len();
        let term = |index| {
            let slots = files.read(&format!("term{index}.slots.i32"))?;
            Ok((slots, files.read(&format!("term{index}.values.f64"))?))
        };
        Ok(Self {
            row_ptr: files.read("pattern.row_ptr.i32")?,
            columns: files.read("pattern.columns.i32")?,
            load: files.read("load.f64")?,
            tests: files.read_sigmas("sigmas.f64")?,
            terms: (0..=params).map(term).collect::<Outcome<_>>()?,
        })
    }

    pub fn n(&self) -> usize {
        self.load.len()
    }

    /// Overwrites `matrix` with the values of K(σ).
    pub fn assemble(&self, sigma: &[f64], matrix: &mut Vec<f64>) {
        matrix.clear();
        matrix.resize(self.columns.len(), 0.0);
        for (weight, (slots, values)) in [1.0].iter().chain(sigma).zip(&self.terms) {
            for (&slot, value) in slots.iter().zip(values) {
                matrix[slot as usize] += weight * value;
            }
        }
    }

    fn multiply(&self, matrix: &[f64], x: &[f64]) -> Vec<f64> {
        let row = |ends: &[u32]| -> f64 {
            (ends[0] as usize..ends[1] as usize)
                .map(|at| matrix[at] * x[self.columns[at] as usize])
                .sum()
        };
        self.row_ptr.windows(2).map(row).collect()
    }

    /// b − K(σ) x, term by term and in twice the precision: at high contrast, forming K(σ) would
    /// itself cost more digits than a reference can spare.
    pub fn residual(&self, sigma: &[f64], x: &[f64]) -> Vec<f64> {
        let (mut high, mut low) = (self.load.clone(), vec![0.0; self.n()]);
        for (weight, (slots, values)) in [1.0].iter().chain(sigma).zip(&self.terms) {
            let mut row = 0;
            for (&slot, &value) in slots.iter().zip(values) {
                while self.row_ptr[row + 1] <= slot {
                    row += 1;
                }
                let x = x[self.columns[slot as usize] as usize];
                let (entry, entry_rest) = exact_product(-weight, value);
                let (product, product_rest) = exact_product(entry, x);
                let (sum, sum_rest) = exact_sum(high[row], product);
                high[row] = sum;
                low[row] += sum_rest + product_rest + entry_rest * x;
            }
        }
        high.iter().zip(low).map(|(high, low)| high + low).collect()
    }

    /// The relative error of `x` in the K(σ) norm; infinite where it is not a number.
    pub fn error(&self, sigma: &[f64], exact: &[f64], x: &[f64]) -> f64 {
        let mut matrix = Vec::new();
        self.assemble(sigma, &mut matrix);
        let error = difference(x, exact);
        let squared = dot(&error, &self.multiply(&matrix, &error)) / dot(exact, &self.load);
        size(squared).sqrt()
    }
}

/// The rounded product, and what rounding lost.
fn exact_product(a: f64, b: f64) -> (f64, f64) {
    (a * b, a.mul_add(b, -(a * b)))
}

fn exact_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let share = sum - a;
    (sum, (a - (sum - share)) + (b - share))
}

/// The absolute value. NaN becomes infinity, so that `f64::max` cannot lose it.
pub fn size(error: f64) -> f64 {
    if error.is_nan() {
        f64::INFINITY
    } else {
        error.abs()
    }
}

pub fn dot(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}

fn difference(x: &[f64], y: &[f64]) -> Vec<f64> {
    x.iter().zip(y).map(|(x, y)| x - y).collect()
}
