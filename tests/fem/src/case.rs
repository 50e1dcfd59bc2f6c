//! A parametric system and its energy norm.

use crate::Csr;
use crate::wide::{Wide, round, widen};

/// `(K_0 + Σ σ_i K_i) x = b_0 + Σ σ_i b_i` on a box of σ, with Dirichlet unknowns left out.
#[derive(Debug, Clone)]
pub struct Case {
    pub n: usize,
    /// `K_0, …, K_s`.
    pub terms: Vec<Option<Csr>>,
    /// `b_0, …, b_s`.
    pub loads: Vec<Option<Vec<f64>>>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

impl Case {
    /// A system with one constant load, and every parameter in `[lower, upper]`.
    pub fn new(
        constant: Option<Csr>,
        terms: Vec<Csr>,
        load: Vec<f64>,
        lower: f64,
        upper: f64,
    ) -> Self {
        let (n, s) = (load.len(), terms.len());
        let mut loads = vec![None; s + 1];
        loads[0] = Some(load);
        Self {
            n,
            terms: [constant]
                .into_iter()
                .chain(terms.into_iter().map(Some))
                .collect(),
            loads,
            lower: vec![lower; s],
            upper: vec![upper; s],
        }
    }

    pub fn n_params(&self) -> usize {
        self.terms.len() - 1
    }

    /// The same system with every parameter in `[lower, upper]`.
    pub fn with_range(mut self, lower: f64, upper: f64) -> Self {
        self.lower.fill(lower);
        self.upper.fill(upper);
        self
    }

    /// The same system with one more parameter.
    pub fn with_parameter(
        mut self,
        term: Option<Csr>,
        load: Option<Vec<f64>>,
        range: (f64, f64),
    ) -> Self {
        self.terms.push(term);
        self.loads.push(load);
        self.lower.push(range.0);
        self.upper.push(range.1);
        self
    }

    /// The system whose solution is this one's plus `offset`.
    pub fn with_offset(mut self, offset: &[f64]) -> Self {
        for (term, load) in self.terms.iter().zip(&mut self.loads) {
            if let Some(term) = term {
                let load = load.get_or_insert(vec![0.0; self.n]);
                for (row, entry) in load.iter_mut().enumerate() {
                    let products = term
                        .row(row)
                        .map(|(column, value)| Wide::from(offset[column]) * value);
                    *entry = products
                        .fold(Wide::from(*entry), |sum, product| sum + product)
                        .high;
                }
            }
        }
        self
    }

    /// The system on these unknowns, in this order, with the others held at `held`.
    pub fn restricted(&self, kept: &[usize], held: &[f64]) -> Self {
        let mut places = vec![None; self.n];
        kept.iter()
            .enumerate()
            .for_each(|(place, &row)| places[row] = Some(place));
        let away = |row: usize| {
            if places[row].is_none() {
                -held[row]
            } else {
                0.0
            }
        };
        let mut case = self
            .clone()
            .with_offset(&(0..self.n).map(away).collect::<Vec<_>>());
        case.n = kept.len();
        for term in case.terms.iter_mut().flatten() {
            let entries = term
                .triplets()
                .filter_map(|(i, j, value)| Some((places[i]?, places[j]?, value)));
            *term = Csr::from_triplets(kept.len(), entries.collect::<Vec<_>>());
        }
        for load in case.loads.iter_mut().flatten() {
            *load = kept.iter().map(|&row| load[row]).collect();
        }
        case
    }

    /// K(σ).
    pub fn matrix(&self, sigma: &[f64]) -> Csr {
        let (mut sum, mut entries) = (Csr::empty(), Vec::new());
        for row in 0..self.n {
            for (weight, term) in weighted(&self.terms, sigma) {
                entries.extend(
                    term.row(row)
                        .map(|(column, value)| (column, weight * value)),
                );
            }
            sum.push_row(&mut entries);
        }
        sum
    }

    /// b(σ).
    pub fn load(&self, sigma: &[f64]) -> Vec<f64> {
        round(&self.wide_load(sigma))
    }

    /// `√(xᵀ K(σ) x)`, accurate to rounding however much the terms cancel.
    pub fn energy_norm(&self, sigma: &[f64], x: &[f64]) -> f64 {
        assert_eq!(x.len(), self.n, "a vector has one value for each unknown");
        let product = self.wide_product(sigma, &widen(x));
        let energy = product
            .iter()
            .zip(x)
            .fold(Wide::default(), |sum, (&kx, &x)| sum + kx * x);
        energy.high.sqrt()
    }

    /// `‖x − exact‖ / ‖exact‖` in the K(σ) norm; 0 where they are equal.
    pub fn relative_error(&self, sigma: &[f64], x: &[f64], exact: &[f64]) -> f64 {
        assert_eq!(x.len(), exact.len(), "the vectors differ in length");
        let error: Vec<f64> = x.iter().zip(exact).map(|(x, exact)| x - exact).collect();
        relative(
            self.energy_norm(sigma, &error),
            self.energy_norm(sigma, exact),
        )
    }

    /// `b(σ) − K(σ) x`, rounded once.
    pub(crate) fn residual(&self, sigma: &[f64], x: &[Wide]) -> Vec<f64> {
        let (load, product) = (self.wide_load(sigma), self.wide_product(sigma, x));
        load.iter()
            .zip(product)
            .map(|(&b, kx)| (b + kx * -1.0).high)
            .collect()
    }

    fn wide_load(&self, sigma: &[f64]) -> Vec<Wide> {
        let mut sum = vec![Wide::default(); self.n];
        for (weight, load) in weighted(&self.loads, sigma) {
            for (sum, &value) in sum.iter_mut().zip(load) {
                *sum = *sum + Wide::from(value) * weight;
            }
        }
        sum
    }

    /// Term by term: at high contrast, forming K(σ) would round the weak terms away.
    fn wide_product(&self, sigma: &[f64], x: &[Wide]) -> Vec<Wide> {
        let mut sum = vec![Wide::default(); self.n];
        for (weight, term) in weighted(&self.terms, sigma) {
            for (row, sum) in sum.iter_mut().enumerate() {
                let products = term.row(row).map(|(column, value)| x[column] * value);
                if let Some(product) = products.reduce(|a, b| a + b) {
                    *sum = *sum + product * weight;
                }
            }
        }
        sum
    }
}

/// The parts that are present, each with its weight: 1 for the first, then σ.
pub(crate) fn weighted<'a, T>(
    parts: &'a [Option<T>],
    sigma: &'a [f64],
) -> impl Iterator<Item = (f64, &'a T)> {
    assert_eq!(
        sigma.len() + 1,
        parts.len(),
        "σ has one value for each parameter"
    );
    let weights = [1.0].into_iter().chain(sigma.iter().copied());
    weights
        .zip(parts)
        .filter_map(|(weight, part)| Some((weight, part.as_ref()?)))
}

/// NaN becomes infinity, so that a fold with `f64::max` cannot lose it.
pub(crate) fn relative(error: f64, norm: f64) -> f64 {
    let ratio = if error == 0.0 { 0.0 } else { error / norm };
    if ratio.is_nan() { f64::INFINITY } else { ratio }
}
