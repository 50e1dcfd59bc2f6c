//! Small dense matrices through faer, with fallible allocation and no global parallelism.

use std::cell::Cell;

use faer::diag::DiagMut;
use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::linalg::cholesky::llt::factor as llt;
use faer::linalg::evd::{self, ComputeEigenvectors};
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::svd::{self, ComputeSvdVectors};
use faer::linalg::triangular_solve;
use faer::mat::AsMatMut;
use faer::{Accum, ColRef, Mat, MatMut, MatRef, Par};

use super::packing;
use super::simd::{LANES, Lanes};
use crate::error::{Result, error};
use crate::memory;
use crate::threads::{THREAD_BYTES, Threads};

/// Has this thread's packing buffer mapped now, while failure can still be reported.
pub(crate) fn prepare_thread() -> Result<()> {
    thread_local!(static PREPARED: Cell<bool> = const { Cell::new(false) });
    if !PREPARED.get() {
        let (factor, mut square) = (zeros(32, 32)?, zeros(32, 32)?);
        memory::ensure_headroom(packing::bytes())?;
        matmul(&mut square, Accum::Replace, &factor, &factor, 1.0, Par::Seq);
        PREPARED.set(true);
    }
    Ok(())
}

/// The threads that have room for their packing buffers and heaps, beside `bytes` of their own.
pub(crate) fn threads_with_room(threads: Threads, bytes: usize) -> Threads {
    let needed = (THREAD_BYTES + packing::bytes() + bytes).saturating_mul(threads.count());
    if threads.count() > 1 && memory::ensure_headroom(needed).is_err() {
        return Threads::ONE;
    }
    threads
}

pub(crate) fn workspace(request: StackReq) -> Result<MemBuffer> {
    MemBuffer::try_new(request).map_err(|_| memory::exhausted(request.size_bytes() as u128))
}

pub(crate) fn from_fn(
    rows: usize,
    cols: usize,
    entry: impl FnMut(usize, usize) -> f64,
) -> Result<Mat<f64>> {
    let mut matrix = Mat::new();
    matrix
        .try_reserve(rows, cols)
        .map_err(|_| memory::exhausted(8 * rows as u128 * cols as u128))?;
    matrix.resize_with(rows, cols, entry);
    Ok(matrix)
}

/// From groups of eight columns that lie side by side.
pub(crate) fn from_lanes(rows: usize, cols: usize, groups: &[Vec<Lanes>]) -> Result<Mat<f64>> {
    from_fn(rows, cols, |i, j| groups[j / LANES][i].0[j % LANES])
}

pub(crate) fn zeros(rows: usize, cols: usize) -> Result<Mat<f64>> {
    from_fn(rows, cols, |_, _| 0.0)
}

pub(crate) fn copied(matrix: MatRef<f64>) -> Result<Mat<f64>> {
    from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)])
}

pub(crate) fn product(a: MatRef<f64>, b: MatRef<f64>) -> Result<Mat<f64>> {
    let mut result = zeros(a.nrows(), b.ncols())?;
    add_product(&mut result, 1.0, a, b)?;
    Ok(result)
}

/// Overwrites the upper triangle of `square` with that of `aᵀ a`.
pub(crate) fn set_upper_gram(square: MatMut<f64>, a: MatRef<f64>) -> Result<()> {
    prepare_thread()?;
    let (upper, whole) = (BlockStructure::TriangularUpper, BlockStructure::Rectangular);
    let (left, replace) = (a.transpose(), Accum::Replace);
    triangular::matmul(square, upper, replace, left, whole, a, whole, 1.0, Par::Seq);
    Ok(())
}

/// The lower triangle of `aᵀ a`, row after row.
pub(crate) fn gram_triangle(a: MatRef<f64>) -> Result<Vec<f64>> {
    let (size, mut square) = (a.ncols(), zeros(a.ncols(), a.ncols())?);
    set_upper_gram(square.as_mut(), a)?;
    let mut triangle = memory::with_capacity(size * (size + 1) / 2)?;
    (0..size).for_each(|j| triangle.extend(&square.col_as_slice(j)[..=j]));
    Ok(triangle)
}

/// Adds columns at the end.
pub(crate) fn append(matrix: &mut Mat<f64>, columns: MatRef<f64>) -> Result<()> {
    let first = matrix.ncols();
    let mut wider = zeros(matrix.nrows(), first + columns.ncols())?;
    wider.subcols_mut(0, first).copy_from(&*matrix);
    wider.subcols_mut(first, columns.ncols()).copy_from(columns);
    *matrix = wider;
    Ok(())
}

/// Adds the columns of `a b` at the end.
pub(crate) fn append_product(matrix: &mut Mat<f64>, a: MatRef<f64>, b: MatRef<f64>) -> Result<()> {
    append(matrix, product(a, b)?.as_ref())
}

/// Copies the lower triangle to the upper one.
pub(crate) fn mirror(mut matrix: MatMut<f64>) {
    let size = matrix.nrows();
    // A few columns at a time, so that their rows are written a cache line at once.
    for first in (0..size).step_by(LANES) {
        for i in first..size {
            (first..i.min(first + LANES)).for_each(|j| matrix[(j, i)] = matrix[(i, j)]);
        }
    }
}

/// In place, where faer's operators would allocate with no way to report failure.
pub(crate) fn scaled(mut matrix: Mat<f64>, factor: f64) -> Mat<f64> {
    for j in 0..matrix.ncols() {
        matrix
            .col_as_slice_mut(j)
            .iter_mut()
            .for_each(|entry| *entry *= factor);
    }
    matrix
}

/// Factors beyond the last column are ignored.
pub(crate) fn scale_columns(matrix: &mut Mat<f64>, factors: &[f64]) {
    for (j, factor) in factors.iter().enumerate().take(matrix.ncols()) {
        let column = matrix.col_as_slice_mut(j);
        column.iter_mut().for_each(|entry| *entry *= factor);
    }
}

/// Divides each column j by `size(column, j)`, unless that is 0.
pub(crate) fn normalise_columns(matrix: &mut Mat<f64>, size: impl Fn(ColRef<f64>, usize) -> f64) {
    for j in 0..matrix.ncols() {
        let size = size(matrix.col(j), j);
        if size > 0.0 {
            matrix
                .col_as_slice_mut(j)
                .iter_mut()
                .for_each(|entry| *entry /= size);
        }
    }
}

/// `sum += factor a b`.
pub(crate) fn add_product(
    mut sum: impl AsMatMut<T = f64, Rows = usize, Cols = usize>,
    factor: f64,
    a: MatRef<f64>,
    b: MatRef<f64>,
) -> Result<()> {
    prepare_thread()?;
    matmul(sum.as_mat_mut(), Accum::Add, a, b, factor, Par::Seq);
    Ok(())
}

/// Replaces the lower triangle by its Cholesky factor. False if it is not positive definite.
pub(crate) fn factor(
    mut matrix: impl AsMatMut<T = f64, Rows = usize, Cols = usize>,
) -> Result<bool> {
    prepare_thread()?;
    let matrix = matrix.as_mat_mut();
    let request =
        llt::cholesky_in_place_scratch::<f64>(matrix.nrows(), Par::Seq, Default::default());
    let outcome = llt::cholesky_in_place(
        matrix,
        Default::default(),
        Par::Seq,
        MemStack::new(&mut workspace(request)?),
        Default::default(),
    );
    Ok(outcome.is_ok())
}

/// `x ← L⁻¹ x`, for a factor that this thread or another has made.
pub(crate) fn forward(factor: &Mat<f64>, x: &mut Mat<f64>) -> Result<()> {
    prepare_thread()?;
    triangular_solve::solve_lower_triangular_in_place(factor.as_ref(), x.as_mut(), Par::Seq);
    Ok(())
}

/// `x ← L⁻ᵀ x`.
pub(crate) fn backward(factor: &Mat<f64>, x: &mut Mat<f64>) -> Result<()> {
    prepare_thread()?;
    triangular_solve::solve_upper_triangular_in_place(factor.transpose(), x.as_mut(), Par::Seq);
    Ok(())
}

/// For a positive definite G = L Lᵀ, the pair Lᵀ and L⁻ᵀ. Where G is a basis's Gram matrix, the
/// first takes coordinates to orthonormal ones and the second takes them back.
pub(crate) fn orthonormalising_pair(mut gram: Mat<f64>) -> Result<(Mat<f64>, Mat<f64>)> {
    let size = gram.nrows();
    if !factor(&mut gram)? {
        return Err(broke_down("orthonormalising the basis"));
    }
    let upper = from_fn(size, size, |i, j| if i <= j { gram[(j, i)] } else { 0.0 })?;
    let mut inverse = zeros(size, size)?;
    faer::linalg::triangular_inverse::invert_upper_triangular(
        inverse.as_mut(),
        upper.as_ref(),
        Par::Seq,
    );
    Ok((upper, inverse))
}

/// The R of a matrix's QR decomposition, whose products have the same lengths as the matrix's.
///
/// By modified Gram–Schmidt, as faer's drops what is below some thousand roundings of a column.
pub(crate) fn triangular_factor(mut tall: Mat<f64>) -> Result<Mat<f64>> {
    let mut factor = zeros(tall.ncols(), tall.ncols())?;
    for j in 0..tall.ncols() {
        let length = tall.col(j).norm_l2();
        if length > 0.0 {
            factor[(j, j)] = length;
            let entries = tall.col_as_slice_mut(j).iter_mut();
            entries.for_each(|entry| *entry /= length);
            let (done, rest) = tall.as_mut().split_at_col_mut(j + 1);
            let unit = done.as_ref().subcols(j, 1);
            let mut row = factor.submatrix_mut(j, j + 1, 1, rest.ncols());
            add_product(&mut row, 1.0, unit.transpose(), rest.as_ref())?;
            add_product(rest, -1.0, unit, row.as_ref())?;
        }
    }
    Ok(factor)
}

/// The eigenvalues of a matrix's symmetric part, largest first, and their vectors.
pub(crate) fn eigen(matrix: MatRef<f64>) -> Result<(Vec<f64>, Mat<f64>)> {
    prepare_thread()?;
    let size = matrix.nrows();
    let scale = safe_scale(matrix)?;
    let negated = from_fn(size, size, |i, j| {
        -0.5 * (matrix[(i, j)] / scale + matrix[(j, i)] / scale)
    })?;
    let (mut values, mut vectors) = (vec![0.0; size], zeros(size, size)?);
    let wanted = ComputeEigenvectors::Yes;
    let request = evd::self_adjoint_evd_scratch::<f64>(size, wanted, Par::Seq, Default::default());
    evd::self_adjoint_evd(
        negated.as_ref(),
        DiagMut::from_slice_mut(&mut values),
        Some(vectors.as_mut()),
        Par::Seq,
        MemStack::new(&mut workspace(request)?),
        Default::default(),
    )
    .map_err(|_| broke_down("a small eigenproblem"))?;
    values.iter_mut().for_each(|value| *value *= -scale);
    Ok((values, vectors))
}

/// The singular values, largest first, and their left vectors.
pub(crate) fn left_singular(matrix: MatRef<f64>) -> Result<(Vec<f64>, Mat<f64>)> {
    prepare_thread()?;
    let (rows, cols) = matrix.shape();
    let scale = safe_scale(matrix)?;
    let scaled = from_fn(rows, cols, |i, j| matrix[(i, j)] / scale)?;
    let (mut values, mut vectors) = (vec![0.0; rows.min(cols)], zeros(rows, rows.min(cols))?);
    if values.is_empty() {
        return Ok((values, vectors));
    }
    let (left, right) = (ComputeSvdVectors::Thin, ComputeSvdVectors::No);
    let request = svd::svd_scratch::<f64>(rows, cols, left, right, Par::Seq, Default::default());
    svd::svd(
        scaled.as_ref(),
        DiagMut::from_slice_mut(&mut values),
        Some(vectors.as_mut()),
        None,
        Par::Seq,
        MemStack::new(&mut workspace(request)?),
        Default::default(),
    )
    .map_err(|_| broke_down("a small singular value decomposition"))?;
    values.iter_mut().for_each(|value| *value *= scale);
    Ok((values, vectors))
}

/// A divisor that brings the entries to order 1.
fn safe_scale(matrix: MatRef<f64>) -> Result<f64> {
    if !matrix.is_all_finite() {
        return Err(broke_down("a product of the terms"));
    }
    let largest = matrix.norm_max();
    Ok(if largest > 0.0 { largest } else { 1.0 })
}

fn broke_down(step: &str) -> crate::Error {
    error!(
        Numerical,
        "{step} broke down in double precision; choose units that keep the terms, loads and \
         parameters within 1e-100 to 1e100, or narrow the range"
    )
}
