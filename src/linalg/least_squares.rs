//! Small least-squares problems within a box, whose columns may differ in size by many decades.

use faer::{Mat, MatRef};

use super::{dense, dot, norm};
use crate::error::Result;
use crate::tuning::load_cases::{DEPENDENT, ROUNDS};

/// The square R of `matrix = Q R`, by Gram and Schmidt. A dependent column's row is zero.
pub(crate) fn triangular_factor(matrix: MatRef<f64>) -> Result<Mat<f64>> {
    let (mut q, cols) = (dense::copied(matrix)?, matrix.ncols());
    let mut r = dense::zeros(cols, cols)?;
    for j in 0..cols {
        let mut rest = q.col_as_slice(j).to_vec();
        let whole = norm(rest.iter().copied());
        for i in (0..j).chain(0..j) {
            let share = dot(q.col_as_slice(i), &rest);
            add_multiple(&mut rest, -share, q.col_as_slice(i));
            r[(i, j)] += share;
        }
        let left = norm(rest.iter().copied());
        let is_new = left > DEPENDENT * whole;
        r[(j, j)] = if is_new { left } else { 0.0 };
        let unit = q.col_as_slice_mut(j).iter_mut().zip(rest);
        unit.for_each(|(entry, rest)| *entry = if is_new { rest / left } else { 0.0 });
    }
    Ok(r)
}

fn add_multiple(sum: &mut [f64], factor: f64, addend: &[f64]) {
    sum.iter_mut()
        .zip(addend)
        .for_each(|(sum, entry)| *sum += factor * entry);
}

/// `‖constant + matrix x‖`, for x within `ends`.
pub(crate) struct Boxed<'a> {
    pub matrix: &'a Mat<f64>,
    pub constant: &'a [f64],
    pub ends: &'a [(f64, f64)],
}

impl Boxed<'_> {
    /// Moves x to the minimum, by an active set method. It stays within the box throughout.
    pub fn minimise(&self, x: &mut [f64]) -> Result<()> {
        for _ in 0..ROUNDS {
            self.relax_each(x);
            while self.step_together(x)? {}
        }
        Ok(())
    }

    pub fn residual(&self, x: &[f64]) -> Vec<f64> {
        let mut residual = self.constant.to_vec();
        for (j, &value) in x.iter().enumerate() {
            add_multiple(&mut residual, value, self.matrix.col_as_slice(j));
        }
        residual
    }

    /// Minimises along each variable in turn, which frees those that want to leave an end.
    fn relax_each(&self, x: &mut [f64]) {
        let mut residual = self.residual(x);
        for (j, (value, &(lower, upper))) in x.iter_mut().zip(self.ends).enumerate() {
            let column = self.matrix.col_as_slice(j);
            let step = -dot(column, &residual) / dot(column, column);
            if step.is_finite() {
                let moved = (*value + step).clamp(lower, upper);
                add_multiple(&mut residual, moved - *value, column);
                *value = moved;
            }
        }
    }

    /// Goes towards the minimum over the variables between their ends. True if one reached an end.
    fn step_together(&self, x: &mut [f64]) -> Result<bool> {
        let is_free = |&j: &usize| self.ends[j].0 < x[j] && x[j] < self.ends[j].1;
        let (free, residual): (Vec<usize>, _) =
            ((0..x.len()).filter(is_free).collect(), self.residual(x));
        let entry = |i: usize, j: usize| free.get(j).map_or(-residual[i], |&j| self.matrix[(i, j)]);
        let r = triangular_factor(dense::from_fn(residual.len(), free.len() + 1, entry)?.as_ref())?;
        let mut steps = vec![0.0; free.len()];
        for i in (0..free.len()).rev().filter(|&i| r[(i, i)] > 0.0) {
            let later: f64 = (i + 1..free.len()).map(|j| r[(i, j)] * steps[j]).sum();
            steps[i] = (r[(i, free.len())] - later) / r[(i, i)];
        }
        let end = |i: usize| {
            if steps[i] < 0.0 {
                self.ends[free[i]].0
            } else {
                self.ends[free[i]].1
            }
        };
        let room = |i: usize| (i, ((end(i) - x[free[i]]) / steps[i]).abs());
        let blocked = (0..free.len()).map(room).filter(|&(_, room)| room < 1.0);
        let first = blocked.min_by(|a, b| a.1.total_cmp(&b.1));
        let share = first.map_or(1.0, |(_, room)| room);
        for (&j, step) in free.iter().zip(&steps).filter(|(_, step)| step.is_finite()) {
            x[j] = (x[j] + share * step).clamp(self.ends[j].0, self.ends[j].1);
        }
        if let Some((i, _)) = first {
            x[free[i]] = end(i);
        }
        Ok(first.is_some())
    }
}
