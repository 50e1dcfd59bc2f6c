//! From what the caller gave to the canonical form: fixed unknowns leave, and their values move
//! into the loads.

use std::borrow::Cow;

use super::dirichlet::{self, Boundary, System};
use super::sparse::{Row, SparseRows};
use super::symmetry::Symmetriser;
use super::{Canonical, Embedding, Equations, Kind, Matrices, Problem, SparseVector, Term};
use crate::error::{Result, ensure, error};
use crate::linalg::compensated::Compensated;
use crate::memory;

/// Stands for a fixed unknown in a table of positions among the free ones.
const FIXED: u32 = u32::MAX;

impl Problem {
    /// Checks the problem as a whole and gives the form that a build works on.
    pub(crate) fn canonical(&self) -> Result<Canonical<'_>> {
        self.refuse_in_callback("build")?;
        let loads = each(&self.loads, |load| load.total())?;
        let Kind::MatrixFree {
            operator,
            first_row,
            declared,
        } = &self.kind
        else {
            return self.eliminate(&loads);
        };
        ensure!(
            declared.iter().any(Option::is_some),
            Incomplete,
            "the problem has no matrix; name each term that the callbacks apply with \
             ck_problem_declare_term"
        );
        let whole = |vector: &SparseRows| {
            Ok(SparseVector {
                rows: memory::copied(&vector.cols)?,
                values: memory::copied(&vector.values)?,
            })
        };
        let equations = Equations {
            free: memory::collect(0..self.n as u32)?,
            index_base: self.index_base,
            matrices: Matrices::Callbacks {
                operator: operator.as_ref(),
                first_row: *first_row,
                declared,
            },
            loads: each(&loads, |load| whole(load))?,
            outputs: each(&self.outputs, whole)?,
            lift: SparseVector::default(),
        };
        let embedding = Embedding {
            n: self.n,
            boundary: SparseVector::default(),
            output_offsets: memory::zeros(self.outputs.len())?,
        };
        Ok(self.with_domain(equations, embedding, None))
    }

    fn with_domain<'a>(
        &'a self,
        equations: Equations<'a>,
        embedding: Embedding,
        boundary_warning: Option<String>,
    ) -> Canonical<'a> {
        Canonical {
            n_params: self.n_params,
            equations,
            embedding,
            domain: self.domain.as_ref(),
            reference: self.reference.as_deref(),
            boundary_warning,
        }
    }

    fn eliminate(&self, loads: &[Cow<'_, SparseRows>]) -> Result<Canonical<'_>> {
        let terms = each(&self.terms, |term| term.sum.total())?;
        self.check_every_unknown_is_touched(&terms)?;
        let system = System::new(self, &terms, loads)?;
        let boundary = dirichlet::recognise(&system)?;
        let elimination = Elimination::new(&boundary)?;
        let (free_terms, free_loads) = self.restrict_terms(&system, &elimination)?;
        if let Some(refusal) = &boundary.refusal {
            return Err(refusal.clone());
        }
        ensure!(
            !elimination.free.is_empty(),
            Incomplete,
            "all {} unknowns are fixed, so there is nothing to solve for; check the boundary \
             conditions",
            self.n
        );
        ensure!(
            elimination.lifts || free_loads.iter().any(|load| !load.rows.is_empty()),
            Incomplete,
            "the problem has no load: every load is zero on the free unknowns, and so is every \
             boundary value; add one with ck_problem_add_load"
        );
        let output_offsets = each(&self.outputs, |l| {
            Ok(elimination.on_lift(l.as_vector()).rounded())
        })?;
        ensure!(
            output_offsets.iter().all(|offset| offset.is_finite()),
            NotFinite,
            "an output times the boundary values overflows; scale either down"
        );
        let lift = SparseRows::from_dense(&boundary.values)?;
        let equations = Equations {
            outputs: each(&self.outputs, |l| {
                elimination.restrict_vector(l.as_vector())
            })?,
            lift: elimination.restrict_vector(lift.as_vector())?,
            free: elimination.free,
            index_base: self.index_base,
            matrices: Matrices::Stored(free_terms),
            loads: free_loads,
        };
        let embedding = Embedding {
            n: self.n,
            boundary: SparseVector {
                rows: lift.cols,
                values: lift.values,
            },
            output_offsets,
        };
        Ok(self.with_domain(equations, embedding, boundary.warning))
    }

    /// The symmetric terms and the lifted loads on the free unknowns.
    fn restrict_terms(
        &self,
        system: &System<'_>,
        elimination: &Elimination,
    ) -> Result<(Vec<Term>, Vec<SparseVector>)> {
        let mut symmetriser = Symmetriser::new(system, &elimination.free)?;
        let mut free_terms = memory::with_capacity(system.terms.len())?;
        let mut free_loads = memory::with_capacity(system.terms.len())?;
        for (term, (matrix, load)) in system.terms.iter().zip(system.loads).enumerate() {
            let matrix_part = symmetriser.symmetrise(term, elimination.restrict(matrix)?)?;
            free_terms.push(Term {
                vouched: !matrix_part.is_empty() && !self.terms[term].unvouched,
                rows: matrix_part.rows,
                starts: matrix_part.starts,
                cols: matrix_part.cols,
                values: matrix_part.values,
            });
            let lifted = elimination.lifted_load(matrix, load)?;
            if let Some((_, row, _)) = lifted.first_not_finite() {
                return Err(error!(
                    NotFinite,
                    "term {term}, {}: the entries times the boundary values overflow; scale \
                     either down",
                    self.spell_row(row)
                ));
            }
            free_loads.push(elimination.restrict_vector(lifted.as_vector())?);
        }
        symmetriser.check_some_coupling_is_left()?;
        Ok((free_terms, free_loads))
    }

    /// Comes before any allocation of size n, which a mistaken n would make enormous.
    fn check_every_unknown_is_touched(&self, terms: &[Cow<'_, SparseRows>]) -> Result<()> {
        let stored_rows: usize = terms.iter().map(|term| term.rows.len()).sum();
        ensure!(
            stored_rows > 0,
            Incomplete,
            "the problem has no matrix; add one with ck_problem_add_csr, ck_problem_add_coo or \
             ck_problem_read_matrix"
        );
        let mut touched = memory::filled(self.n.min(stored_rows + self.fixed.len() + 1), false)?;
        let rows = terms.iter().flat_map(|term| term.rows.iter().copied());
        for row in rows.chain(self.fixed.iter().map(|pair| pair.0)) {
            if let Some(mark) = touched.get_mut(row as usize) {
                *mark = true;
            }
        }
        let Some(row) = touched.iter().position(|mark| !mark) else {
            return Ok(());
        };
        Err(error!(
            NotPositiveDefinite,
            "no term touches the unknown in {}, so the system is singular; {}",
            self.spell_row(row as u32),
            if row == 0 && self.index_base == 0 {
                "if indices start at 1, pass CK_ONE_BASED; otherwise fix it with ck_problem_fix_dofs"
            } else {
                "check n and that every term was added, or fix it with ck_problem_fix_dofs"
            }
        ))
    }
}

fn each<'a, T, U>(items: &'a [T], map: impl Fn(&'a T) -> Result<U>) -> Result<Vec<U>> {
    let mut results = memory::with_capacity(items.len())?;
    for item in items {
        results.push(map(item)?);
    }
    Ok(results)
}

struct Elimination<'a> {
    free: Vec<u32>,
    /// Each unknown's position in `free`, or [`FIXED`].
    positions: Vec<u32>,
    lift: &'a [f64],
    /// Whether any of `lift` is non-zero.
    lifts: bool,
}

impl<'a> Elimination<'a> {
    fn new(boundary: &'a Boundary) -> Result<Self> {
        let mut free = memory::with_capacity(boundary.fixed.len())?;
        let mut positions = memory::filled(boundary.fixed.len(), FIXED)?;
        for (row, _) in boundary
            .fixed
            .iter()
            .enumerate()
            .filter(|(_, fixed)| !**fixed)
        {
            positions[row] = free.len() as u32;
            free.push(row as u32);
        }
        Ok(Self {
            free,
            positions,
            lift: &boundary.values,
            lifts: boundary.values.iter().any(|&value| value != 0.0),
        })
    }

    fn position(&self, row: u32) -> Option<u32> {
        Some(self.positions[row as usize]).filter(|&position| position != FIXED)
    }

    fn free_entries(&self, row: Row<'_>) -> impl Iterator<Item = (u32, f64)> {
        row.iter()
            .filter_map(|(col, value)| Some((self.position(col)?, value)))
    }

    fn restrict(&self, matrix: &SparseRows) -> Result<SparseRows> {
        let mut part = SparseRows::with_capacity(matrix.rows.len(), matrix.len())?;
        for row in matrix.iter() {
            if let Some(position) = self.position(row.index) {
                self.free_entries(row)
                    .for_each(|(col, value)| part.push(col, value));
                part.end_row(position);
            }
        }
        part.trimmed()
    }

    fn restrict_vector(&self, vector: Row<'_>) -> Result<SparseVector> {
        let mut part = SparseRows::with_capacity(0, vector.cols.len())?;
        self.free_entries(vector)
            .for_each(|(row, value)| part.push(row, value));
        Ok(SparseVector {
            rows: part.cols,
            values: part.values,
        })
    }

    /// Compensated, as a large boundary value can cancel to leave all that matters.
    fn on_lift(&self, row: Row<'_>) -> Compensated {
        let factors = row
            .iter()
            .map(|(col, value)| (value, self.lift[col as usize]));
        Compensated::of_products(factors.filter(|&(_, lift)| lift != 0.0))
    }

    /// `load − matrix · lift` on the free rows, in the caller's numbering.
    fn lifted_load(&self, matrix: &SparseRows, load: &SparseRows) -> Result<SparseRows> {
        let mut pulled =
            SparseRows::with_capacity(1, if self.lifts { matrix.rows.len() } else { 0 })?;
        if self.lifts {
            let is_lifted = |&col: &u32| self.lift[col as usize] != 0.0;
            for row in matrix.iter() {
                if self.position(row.index).is_some() && row.cols.iter().any(is_lifted) {
                    pulled.push(row.index, 1.0);
                }
            }
        }
        pulled.end_row(0);
        load.combine(&pulled, |_, row, value, is_pulled| match is_pulled {
            0.0 => value,
            _ => self
                .on_lift(matrix.find(row))
                .times(-1.0)
                .plus(value)
                .rounded(),
        })
    }
}
