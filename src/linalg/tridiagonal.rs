//! What the coefficients of a Lanczos run say about the operator's spectrum.

/// The recurrence `β_j v_{j+1} = (A − α_j) v_j − β_{j−1} v_{j−1}`.
#[derive(Debug, Clone, Default)]
pub(crate) struct Recurrence {
    pub alphas: Vec<f64>,
    pub betas: Vec<f64>,
}

impl Recurrence {
    /// The ends of the interval outside which the Lanczos polynomial exceeds `height` in size.
    ///
    /// The next Lanczos vector is p(A) v and has norm 1, so an eigenvalue λ whose eigenvector has
    /// the component γ in v satisfies |p(λ)| ≤ 1/γ (van Dorsselaer, Hochstenbach and van der
    /// Vorst, "Computing probabilistic bounds for extreme eigenvalues of symmetric matrices with
    /// the Lanczos method"). A height of 0 gives the extreme Ritz values.
    pub fn interval(&self, height: f64) -> (f64, f64) {
        (-self.upper_end(-1.0, height), self.upper_end(1.0, height))
    }

    fn upper_end(&self, sign: f64, height: f64) -> f64 {
        let radius = super::maximum(self.alphas.iter().map(|alpha| alpha.abs()))
            + 2.0 * super::maximum(self.betas.iter().copied());
        if radius == 0.0 {
            return 0.0;
        }
        let (mut inside, mut outside) = (-2.0 * radius, 2.0 * radius);
        while outside.is_finite() && !self.is_beyond(sign, outside, height) {
            (inside, outside) = (outside, 2.0 * outside);
        }
        for _ in 0..56 {
            let middle = 0.5 * (inside + outside);
            if self.is_beyond(sign, middle, height) {
                outside = middle;
            } else {
                inside = middle;
            }
        }
        outside
    }

    /// Whether t lies above every Ritz value of `sign` A, with p(t) ≥ `height`.
    fn is_beyond(&self, sign: f64, t: f64, height: f64) -> bool {
        let (mut carried, mut value) = (0.0, 1.0);
        for (&alpha, &beta) in self.alphas.iter().zip(&self.betas) {
            let pivot = t - sign * alpha - carried;
            if pivot <= 0.0 {
                return false;
            }
            value *= pivot / beta;
            carried = beta * (beta / pivot);
        }
        value >= height
    }
}
