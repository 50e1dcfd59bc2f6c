//! The equations of motion at one σ.

use faer::{Mat, MatRef};

use super::Reduction;
use super::pattern::{Factor, Matrix, Pattern, Vectors};
use crate::error::{Result, spell_sigma};
use crate::linalg::dense;
use crate::linalg::simd::{LANES, Lanes, columns_side_by_side};
use crate::memory;
use crate::model::projected::Cause;
use crate::threads::Threads;
use crate::tuning::transient::modes::VECTORS_IN_USE;

/// `M z′ + K z = loads v`, where z is the change from the offset.
///
/// With `K = L Lᵀ`, the *unit* coordinates `Lᵀ z` have the energy as their plain norm.
pub(crate) struct Pencil<'a> {
    pattern: Pattern<'a>,
    /// The number of the basis's own coordinates.
    coordinates: usize,
    stiffness: Matrix,
    mass: Matrix,
    pub(super) factor: Factor,
    pub stiffness_weights: Vec<f64>,
    pub mass_weights: Vec<f64>,
    /// From [`Slots::channels`](super::Slots::channels).
    pub channels: Mat<f64>,
    /// Each channel's steady response, and the offset, in unit coordinates.
    pub responses: Mat<f64>,
    pub offset: Mat<f64>,
    pub(super) threads: Threads,
}

impl<'a> Pencil<'a> {
    pub(super) fn new(on: Reduction<'a>, theta: &[f64], first: &[f64]) -> Result<Self> {
        let (equations, slots) = (on.equations, on.purpose.slots);
        let (terms, loads) = (equations.projected().terms(), equations.projected().loads());
        let stiffness_weights = slots.stiffness_weights(terms, theta);
        let mass_weights = slots.mass_weights(terms, theta);
        let (pattern, coordinates) = (equations.pattern()?, equations.dim());
        let stiffness = equations.sum(&pattern, &stiffness_weights)?;
        let factor = (pattern.factor(&stiffness)?)
            .ok_or_else(|| Cause::NotDefinite.at(&spell_sigma(theta)))?;
        let channels = slots.channels(&loads.terms, theta, first)?;
        let load = |row: usize, place: usize| loads.vectors[place][row];
        let each = dense::from_fn(coordinates, loads.terms.len(), load)?;
        let sums = dense::product(each.as_ref(), channels.as_ref())?;
        // The kept vectors span the offset, and they are primal.
        let offset = |row: usize, _| pattern.home(row).map_or(0.0, |at| equations.offset_at(at));
        let offset = dense::from_fn(pattern.dim(), 1, offset)?;
        Ok(Self {
            responses: by_lanes(sums.as_ref(), (pattern.dim(), on.threads), |x| {
                *x = pattern.loads(x);
                pattern.forward(&factor, x);
            })?,
            offset: by_lanes(offset.as_ref(), (pattern.dim(), on.threads), |x| {
                pattern.transposed_times(&factor, x)
            })?,
            mass: equations.sum(&pattern, &mass_weights)?,
            coordinates,
            pattern,
            stiffness,
            factor,
            stiffness_weights,
            mass_weights,
            channels,
            threads: on.threads,
        })
    }

    pub fn dim(&self) -> usize {
        self.pattern.dim()
    }

    /// Those that are no modes of an interior.
    pub fn factored_rows(&self) -> usize {
        self.pattern.primal_rows()
    }

    /// The basis's own coordinates, from unit ones.
    pub fn coordinates(&self, unit: MatRef<f64>) -> Result<Mat<f64>> {
        by_lanes(unit, (self.coordinates, self.threads), |x| {
            self.pattern.backward(&self.factor, x);
            *x = self.pattern.coordinates(x, self.coordinates);
        })
    }

    /// `K⁻¹ M` in unit coordinates, where it is symmetric and has the time constants as eigenvalues.
    pub fn lag(&self, unit: MatRef<f64>) -> Result<Mat<f64>> {
        by_lanes(unit, (self.dim(), self.threads), |x| {
            self.pattern.backward(&self.factor, x);
            self.pattern.times(&self.mass, x);
            self.pattern.forward(&self.factor, x);
        })
    }

    /// The factor of `K + shift M`, if that is positive definite.
    pub(super) fn shifted(&self, shift: f64) -> Result<Option<Factor>> {
        (self.pattern).factor(&self.stiffness.plus(shift, &self.mass)?)
    }

    /// `(K + shift M)⁻¹ K` in unit coordinates, from that factor.
    pub(super) fn resolve(&self, shifted: &Factor, unit: MatRef<f64>) -> Result<Mat<f64>> {
        by_lanes(unit, (self.dim(), Threads::ONE), |x| {
            self.pattern.factor_times(&self.factor, x);
            self.pattern.forward(shifted, x);
            self.pattern.backward(shifted, x);
            self.pattern.transposed_times(&self.factor, x);
        })
    }
}

/// Applies a map, whose images have so many rows, to eight columns at a time.
fn by_lanes(
    columns: MatRef<f64>,
    (rows, threads): (usize, Threads),
    map: impl Fn(&mut Vectors) + Sync,
) -> Result<Mat<f64>> {
    let firsts = (0..columns.ncols()).step_by(LANES);
    let groups = threads.at_most(firsts.len()).map(firsts, |first| {
        memory::ensure_headroom(VECTORS_IN_USE * rows * size_of::<Lanes>())?;
        let mut x = Vectors {
            rows: columns_side_by_side(columns, first),
            count: LANES.min(columns.ncols() - first),
        };
        map(&mut x);
        Ok(x.rows)
    })?;
    dense::from_lanes(rows, columns.ncols(), &groups)
}
