//! Sets a local build's goal, and takes a large offset out of its loads as the global build does.

use faer::{Mat, MatRef};

use super::projection::{Setting, terms_with};
use super::space::Space;
use super::{Build, TermsAgain, lifting};
use crate::error::Result;
use crate::fom::parts::PartsFom;
use crate::linalg::{dense, dot};
use crate::memory;
use crate::model::local::Numbering;
use crate::model::{Loads, Offset, Projected, Solved};
use crate::parameters::{Directions, Terms};
use crate::problem::{Equations, SparseVector, Term};
use crate::reduce::goal::{Grain, Variation, anchor};
use crate::reduce::load_cases::LoadCases;
use crate::reduce::samples::Samples;
use crate::report::Phase;
use crate::tuning::local::{PILOT_ROUNDS, PILOT_SHARE, SHARE_OF_ERROR, SOLVING_SHARE};
use crate::tuning::offset::{PILOT_PRECISION, ROUNDING, WORTH_REMOVING};

/// `size` times a vector that the kept vectors of the pieces hold.
pub(super) struct TakenOffset {
    pub size: f64,
    pub vector: Vec<f64>,
    /// For each piece, the vector's leading coordinates. The others are 0.
    coordinates: Vec<Vec<f64>>,
    /// For each part, the vector's norm in its diagonal.
    pub norms: Vec<f64>,
    /// The caller's loads, and the vector's products with them and with the outputs.
    pub given_terms: Terms,
    pub given_products: Vec<f64>,
    pub output_products: Vec<f64>,
}

impl TakenOffset {
    pub fn new(
        fom: &PartsFom,
        (size, vector): (f64, Vec<f64>),
        coordinates: Vec<Vec<f64>>,
        equations: &Equations,
    ) -> Self {
        let product = |other: &SparseVector| other.dot(&vector);
        let (given_terms, parts) = (terms_with(&equations.loads), fom.parts.iter());
        let loads = given_terms.iter().map(|&term| &equations.loads[term]);
        Self {
            size,
            coordinates,
            norms: parts.map(|part| part.diagonal_norm(&vector)).collect(),
            given_products: loads.map(product).collect(),
            given_terms,
            output_products: equations.outputs.iter().map(product).collect(),
            vector,
        }
    }

    /// Gives a space that has no loads those beside the offset, and then the `given` ones.
    pub fn take_out(
        self,
        fom: &PartsFom,
        (space, setting): (&mut Space, &mut Setting),
        (matrices, given): (&[Term], &[SparseVector]),
    ) -> Result<()> {
        let beside = |(matrix, load): (&Term, &SparseVector)| {
            matrix.load_beside(load, self.size, (self.vector.len(), |row| self.vector[row]))
        };
        let mut loads = (fom.schedule.threads).map(matrices.iter().zip(given), beside)?;
        for idle in &given[matrices.len()..] {
            memory::push(&mut loads, idle.try_clone()?)?;
        }
        setting.load_terms = terms_with(&loads);
        for load in given {
            memory::push(&mut loads, load.try_clone()?)?;
        }
        space.add_loads(fom, &loads, self.given_terms.len())?;
        setting.offset = Some(self);
        Ok(())
    }

    /// With the vector's coordinates. `given` holds the caller's loads in the pieces.
    pub fn projected(&self, numbering: &Numbering, mut given: Vec<Vec<f64>>) -> (Offset, Vec<f64>) {
        let mut all = vec![0.0; numbering.dim()];
        for (piece, own) in self.coordinates.iter().enumerate() {
            all[numbering.of(piece)][..own.len()].copy_from_slice(own);
        }
        for (load, &product) in given.iter_mut().zip(&self.given_products) {
            load[0] = product;
        }
        let (size, given) = (self.size, Loads::sparse(self.given_terms.clone(), given));
        (Offset { size, given }, all)
    }
}

/// The solution at the anchor and then its derivatives, as columns of coordinates.
struct Pilot {
    columns: Mat<f64>,
    /// The solution's norm, and the largest of the derivatives'.
    whole: f64,
    change: f64,
}

impl Build<'_> {
    /// Sets the goal's scale and the load cases.
    pub(super) fn prepare_goal(
        &mut self,
        samples: &mut Samples,
        (terms_again, equations): (TermsAgain, &Equations),
        reference: &[f64],
    ) -> Result<()> {
        let (terms, sampler) = (
            (&self.setting.terms, &self.setting.load_terms),
            &samples.sampler,
        );
        samples.load_cases = LoadCases::new(terms.0, terms.1, sampler);
        let Some(mut variation) = Variation::new(terms, sampler, None, self.goal.tolerance)? else {
            self.loosen_solves(SOLVING_SHARE);
            return Ok(());
        };
        let anchor = anchor(terms.0, sampler, &variation.directions, reference);
        let pilot = self.pilot(&anchor, &variation.directions.at(&anchor))?;
        samples.load_cases.examine(self.rom(), sampler, &anchor)?;
        if pilot.whole > WORTH_REMOVING * pilot.change {
            let motions = pilot.columns.subcols(1, Directions::COUNT);
            let motions = lifting::in_pieces(
                self.fom,
                &self.space,
                &self.projection.system.numbering,
                motions,
            )?;
            let motions = lifting::whole(self.fom, motions)?;
            let taken = self.start_from(&pilot, equations, reference)?;
            let matrices = terms_again()?;
            variation.grain = Some(Grain {
                energies: self.grain_energies(&taken, motions.as_ref())?,
                in_data: f64::EPSILON / ROUNDING * self.fom.inverse_norm().sqrt(),
                reference: self.setting.terms.weights(reference),
                surely_varies: surely_varies(&matrices, &equations.loads[0], &variation.directions),
            });
            let given = (&matrices[..], &equations.loads[..]);
            taken.take_out(self.fom, (&mut self.space, &mut self.setting), given)?;
            self.project()?;
        }
        self.goal.variation = Some(variation);
        self.loosen_solves(SOLVING_SHARE / WORTH_REMOVING);
        Ok(())
    }

    fn loosen_solves(&mut self, share_of_tolerance: f64) {
        let accuracy = self
            .setting
            .accuracy
            .max(share_of_tolerance * self.goal.finest());
        (self.setting.accuracy, self.projection.system.accuracy) = (accuracy, accuracy);
    }

    /// Grows the space at the anchor until its error hides no change of the solution with σ.
    fn pilot(&mut self, anchor: &[f64], changes: &[Vec<f64>; Directions::COUNT]) -> Result<Pilot> {
        let mut rounds = 0;
        loop {
            self.monitor.announce(Phase::Grow)?;
            let (system, dim) = (&self.projection.system, self.rom().dim());
            let fill = |solved: &Solved, row: &mut [f64]| {
                row[..dim].copy_from_slice(solved.z);
                let (columns, sizes) = row[dim..].split_at_mut(changes.len() * dim);
                let loads = system.loads_of_changes(&[solved.z], std::slice::from_ref(changes));
                for (load, column) in loads.iter().zip(columns.chunks_mut(dim)) {
                    let (derivative, size) = solved.solve_for(&load[0]);
                    column.copy_from_slice(&derivative);
                    sizes.copy_from_slice(&[solved.norm, size.max(sizes[1])]);
                }
            };
            let row = self
                .rom()
                .tabulate(anchor, (1 + changes.len()) * dim + 2, fill)?;
            let (columns, sizes) = row.split_at(row.len() - 2);
            let columns = dense::copied(MatRef::from_column_major_slice(
                columns,
                dim,
                1 + changes.len(),
            ))?;
            let pilot = Pilot {
                columns,
                whole: sizes[0],
                change: sizes[1],
            };
            // With the tolerance 1 the errors are relative to the solution's norm.
            let mut residuals = self.residuals(anchor, 1.0)?;
            let error = residuals.errors[0];
            rounds += 1;
            if error * pilot.whole <= PILOT_SHARE * pilot.change
                || error <= PILOT_PRECISION
                || rounds == PILOT_ROUNDS
                || !self.enrich(&mut residuals.corrections, SHARE_OF_ERROR * error)?
            {
                return Ok(pilot);
            }
        }
    }

    /// Begins the space anew, with the pilot's solution among its kept vectors and no loads.
    fn start_from(
        &mut self,
        pilot: &Pilot,
        equations: &Equations,
        reference: &[f64],
    ) -> Result<TakenOffset> {
        let (fom, numbering) = (self.fom, &self.projection.system.numbering);
        let z: Vec<f64> = pilot
            .columns
            .col(0)
            .iter()
            .map(|value| value / pilot.whole)
            .collect();
        let weights = self.setting.terms.weights(reference);
        let length = dot(
            &z,
            &self.projection.system.sum(&weights, z.len())?(&[&z])[0],
        )
        .sqrt();
        let unit = dense::from_fn(z.len(), 1, |i, _| z[i] / length)?;
        let pieces = lifting::in_pieces(fom, &self.space, numbering, unit.as_ref())?;
        self.space = Space::new(fom, self.goal.tolerance)?;
        self.space.keep(fom, &pieces)?;
        let coordinates = self.space.coordinates_of(&pieces)?;
        let (numbering, all) = (
            Numbering::new(&fom.layout, &self.space.sizes(), false)?,
            coordinates.concat(),
        );
        let pieces = lifting::in_pieces(
            fom,
            &self.space,
            &numbering,
            MatRef::from_column_major_slice(&all, all.len(), 1),
        )?;
        let vector = memory::copied(lifting::whole(fom, pieces)?.col_as_slice(0))?;
        let offset = (pilot.whole * length, vector);
        Ok(TakenOffset::new(fom, offset, coordinates, equations))
    }

    /// The expected energy in each term of the offset's rounding, in the rows that move with σ.
    fn grain_energies(&self, taken: &TakenOffset, motions: MatRef<f64>) -> Result<Vec<f64>> {
        let (fom, mut diagonal) = (self.fom, memory::zeros::<f64>(self.fom.size)?);
        for part in &fom.parts {
            part.rows
                .iter()
                .zip(&part.diagonal)
                .for_each(|(&row, own)| diagonal[row as usize] += own);
        }
        let motion = |row: usize| diagonal[row].sqrt() * motions.row(row).norm_l2();
        let motions = memory::collect((0..fom.size).map(motion))?;
        let typical = (dot(&motions, &motions) / fom.size as f64).sqrt();
        // With no motion at all the quotient is NaN, and every row counts.
        let error = |(value, motion): (&f64, &f64)| {
            ROUNDING * taken.size * value * (motion / typical).min(1.0)
        };
        let errors = memory::collect(taken.vector.iter().zip(&motions).map(error))?;
        let mut energies = vec![0.0; self.setting.terms.len()];
        for part in &fom.parts {
            let energy = part.diagonal_norm(&errors).powi(2);
            part.fragments
                .iter()
                .for_each(|own| own.recipe.pull_back(own.share * energy, &mut energies));
        }
        Ok(energies)
    }
}

/// Whether the constant load acts on a row that only varying terms can balance.
fn surely_varies(matrices: &[Term], constant: &SparseVector, directions: &Directions) -> bool {
    let all: Terms = (0..matrices.len()).collect::<Vec<_>>().into();
    let fixed = matrices.iter().zip(directions.fixed_among(&all));
    let fixed: Vec<&Term> = fixed.filter(|own| own.1 > 0.0).map(|own| own.0).collect();
    let is_unresisted = |row: &u32| {
        fixed
            .iter()
            .all(|term| term.rows.binary_search(row).is_err())
    };
    !directions.has_ties()
        && !directions.varying.is_empty()
        && constant.rows.iter().any(is_unresisted)
}
