//! The solution at chosen unknowns, at a cost that does not depend on n.

use super::solved::Solved;
use super::stated::cached;
use super::{Field, Model, Vectors};
use crate::error::{Result, ensure};
use crate::host::{self, Destination};
use crate::linalg::dot;
use crate::memory;
use crate::parameters::{Coverage, weight};
use crate::problem::Completion;

/// The part of a solution along one null vector, before it is taken out.
pub(super) struct Drift {
    constant: f64,
    /// One for each term that has fixed values.
    by_terms: Vec<f64>,
    by_coordinates: Vec<f64>,
}

/// The rows of `lift + V z` that some unknowns need: their own, or their masters'.
struct Rows<'a> {
    field: &'a Field,
    completion: &'a Completion,
    /// Increasing.
    rows: Vec<usize>,
    /// Those rows of a global basis.
    entries: Vec<f64>,
    constants: Vec<f64>,
    /// A place in `rows`, a term and its value there.
    varying: Vec<(usize, usize, f64)>,
}

impl<'a> Rows<'a> {
    fn new(model: &'a Model, dofs: &[usize]) -> Result<Self> {
        let (field, completion) = (model.field()?, &model.statement.completion);
        let mut rows = memory::collect(dofs.iter().flat_map(|&dof| {
            let tie = completion.tie_of(dof);
            let masters = tie.into_iter().flat_map(|tie| tie.masters.iter());
            (masters.map(|master| master.0)).chain(tie.is_none().then_some(dof))
        }))?;
        rows.sort_unstable();
        rows.dedup();
        let mut entries = Vec::new();
        if let Vectors::Columns(basis) = &field.basis {
            let row_of = |&row: &usize| basis.iter().skip(row).step_by(model.n).copied();
            entries = memory::collect(rows.iter().flat_map(row_of))?;
        }
        let varying = completion.varying.iter().flat_map(|(term, values)| {
            let places = rows.iter().enumerate();
            places.map(|(place, &row)| (place, *term, values.get(row)))
        });
        Ok(Self {
            varying: memory::collect(varying.filter(|entry| entry.2 != 0.0))?,
            constants: memory::collect(rows.iter().map(|&row| field.boundary_value(row)))?,
            field,
            completion,
            rows,
            entries,
        })
    }

    fn values(&self, solved: &Solved) -> Vec<f64> {
        let (dim, mut values) = (solved.z.len(), self.constants.clone());
        for (place, value) in values.iter_mut().enumerate() {
            *value += match &self.field.basis {
                Vectors::Columns(_) => solved.dot(&self.entries[place * dim..][..dim]),
                Vectors::Patches(patches) => patches.value(self.rows[place], solved),
            };
        }
        for &(place, term, value) in &self.varying {
            values[place] += weight(term, solved.sigma) * value;
        }
        values
    }

    /// One of the unknowns, given the [`values`](Self::values).
    fn unknown(&self, dof: usize, values: &[f64]) -> f64 {
        let value = |row: usize| values[self.rows.partition_point(|&other| other < row)];
        let Some(tie) = self.completion.tie_of(dof) else {
            return value(dof);
        };
        let parts = tie.masters.iter().map(|(row, weight)| weight * value(row));
        tie.offset + parts.sum::<f64>()
    }
}

impl Drift {
    fn new(model: &Model, motion: &[f64]) -> Result<Self> {
        let (field, completion) = (model.field()?, &model.statement.completion);
        let mut functional = memory::copied(motion)?;
        let of_offsets = completion.untie(&mut functional);
        let boundary = field.boundary_rows.iter().zip(&field.boundary_values);
        let of_values = boundary.map(|(&row, value)| functional[row as usize] * value);
        let mut by_coordinates: Vec<f64> = memory::zeros(model.form.reduced().dim())?;
        match &field.basis {
            Vectors::Columns(basis) => (by_coordinates.iter_mut().zip(basis.chunks(model.n)))
                .for_each(|(entry, vector)| *entry = dot(vector, &functional)),
            Vectors::Patches(patches) => {
                for patch in patches.all() {
                    for (place, &row) in patch.rows.iter().enumerate() {
                        for (col, &index) in patch.columns.iter().enumerate() {
                            by_coordinates[index as usize] +=
                                functional[row as usize] * patch.entry(place, col);
                        }
                    }
                }
            }
        }
        let by_terms = completion.varying.iter().map(|own| own.1.dot(&functional));
        Ok(Self {
            constant: of_offsets + of_values.sum::<f64>(),
            by_terms: memory::collect(by_terms)?,
            by_coordinates,
        })
    }

    fn at(&self, completion: &Completion, solved: &Solved) -> f64 {
        let terms = completion.varying.iter().zip(&self.by_terms);
        let varying = terms.map(|((term, _), rate)| weight(*term, solved.sigma) * rate);
        self.constant + varying.sum::<f64>() + solved.dot(&self.by_coordinates)
    }
}

impl Model {
    /// The solution at the 0-based unknowns `dofs` alone, as `[count][dofs.len()]`.
    ///
    /// The cost does not depend on n, but for the first call on a model with null vectors.
    /// `bounds` are those of the whole field, one for each σ.
    pub fn solve_at(
        &self,
        sigmas: &[f64],
        dofs: &[usize],
        x: &mut [f64],
        bounds: Option<&mut [f64]>,
    ) -> Result<Coverage> {
        self.solve_at_into(sigmas, dofs, x.into(), bounds.map(Into::into))
    }

    pub(crate) fn solve_at_into(
        &self,
        sigmas: &[f64],
        dofs: &[usize],
        x: Destination,
        bounds: Option<Destination>,
    ) -> Result<Coverage> {
        host::enter(|| {
            self.field()?;
            let (n, completion) = (self.n, &self.statement.completion);
            self.check_batch(sigmas, ("x", &x, dofs.len()), (bounds.as_ref(), 1))?;
            for (place, &dof) in dofs.iter().enumerate() {
                ensure!(
                    dof < n,
                    InvalidIndex,
                    "dofs[{place}] is {dof}, but there are {n} unknowns"
                );
            }
            let rows = Rows::new(self, dofs)?;
            let drift = |motion: &Vec<f64>| Drift::new(self, motion);
            let drifts = cached(&self.derived.drifts, || {
                completion.motions.iter().map(drift).collect()
            })?;
            let fill = |solved: &Solved, x: &mut [f64]| {
                let values = rows.values(solved);
                (x.iter_mut().zip(dofs)).for_each(|(x, &dof)| *x = rows.unknown(dof, &values));
                for (motion, drift) in completion.motions.iter().zip(drifts) {
                    let share = drift.at(completion, solved);
                    (x.iter_mut().zip(dofs)).for_each(|(x, &dof)| *x -= share * motion[dof]);
                }
            };
            let table =
                self.tabulate_with_field_bounds(sigmas, (dofs.len(), fill), bounds.is_some())?;
            table.write_results(x);
            table.write_bounds(bounds);
            Ok(table.coverage)
        })
    }
}
