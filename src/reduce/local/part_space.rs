//! The basis vectors that touch one part, and what its fragments make of them.
//!
//! A vector is its values on the border and its coordinates in the interior, as
//! [`condense`](crate::fom::parts::PartFactor::condense) leaves them. The factored matrix then acts by
//! the Schur complement and the identity, so a part with one fragment grows with no sparse solve.

use std::ops::Range;

use faer::{Mat, MatRef};

use crate::error::Result;
use crate::fom::parts::Part;
use crate::linalg::block::Block;
use crate::linalg::dense;
use crate::problem::SparseVector;

/// For each of a part's sides, its rows among the border's and all its piece's values there. The
/// first is the interior, and has neither.
pub(super) type Traces<'a> = [(Range<usize>, MatRef<'a, f64>)];

/// Loads, or a matrix's images of vectors, passed on to the border.
pub(super) struct Condensed {
    pub inside: Block,
    pub border: Mat<f64>,
}

/// One matrix's images of the vectors, and their products with the vectors.
pub(super) struct Response {
    /// `None` for the factored matrix, whose images in the interior are the vectors themselves.
    pub fragment: Option<usize>,
    pub images: Condensed,
    pub matrix: Mat<f64>,
}

pub(super) struct PartSpace {
    /// The interior's orthonormal vectors.
    pub inside: Block,
    /// For each side, the place of each of its vectors among the part's, which come as they were found.
    pub columns: Vec<Vec<usize>>,
    /// The factored matrix's, and those of all fragments but its largest, which is the difference.
    pub responses: Vec<Response>,
    /// The loads that act on it, by their places, and their products with the interior's vectors.
    pub load_places: Vec<usize>,
    pub loads: Condensed,
    pub loads_inside: Mat<f64>,
    /// How many vectors its factor has solved for.
    pub solves: usize,
}

impl Condensed {
    pub fn of_sparse<'a>(
        part: &Part,
        vectors: impl ExactSizeIterator<Item = &'a SparseVector>,
    ) -> Result<Self> {
        let mut block = part.factor.block(vectors.len())?;
        vectors
            .enumerate()
            .for_each(|(col, vector)| block.set_sparse(col, vector.iter()));
        Self::of(part, block)
    }

    pub fn of(part: &Part, mut inside: Block) -> Result<Self> {
        Ok(Self {
            border: part.factor.condense(&mut inside)?,
            inside,
        })
    }

    fn empty(part: &Part) -> Result<Self> {
        Ok(Self {
            inside: part.factor.block(0)?,
            border: dense::zeros(part.factor.border(), 0)?,
        })
    }
}

impl PartSpace {
    pub fn new(part: &Part, sides: usize) -> Result<Self> {
        let factored = (0..part.fragments.len()).filter(|&fragment| part.is_factored(fragment));
        let largest =
            factored.max_by(|&a, &b| part.fragments[a].share.total_cmp(&part.fragments[b].share));
        let others = (0..part.fragments.len())
            .map(Some)
            .filter(|&fragment| fragment != largest);
        let response = |fragment| {
            Ok(Response {
                fragment,
                images: Condensed::empty(part)?,
                matrix: Mat::new(),
            })
        };
        Ok(Self {
            inside: part.factor.block(0)?,
            columns: vec![Vec::new(); sides],
            responses: [None]
                .into_iter()
                .chain(others)
                .map(response)
                .collect::<Result<_>>()?,
            load_places: Vec::new(),
            loads: Condensed::empty(part)?,
            loads_inside: Mat::new(),
            solves: 0,
        })
    }

    pub fn len(&self) -> usize {
        self.columns.iter().map(Vec::len).sum()
    }

    /// The places of the leading vectors of each side, side after side.
    pub fn leading(&self, sizes: impl Iterator<Item = usize>) -> Vec<usize> {
        self.columns
            .iter()
            .zip(sizes)
            .flat_map(|(own, size)| &own[..size])
            .copied()
            .collect()
    }

    /// The responses that make up a fragment, each with its sign.
    pub fn signs(&self, part: &Part, fragment: usize) -> Vec<(usize, f64)> {
        if let Some(own) = self
            .responses
            .iter()
            .position(|response| response.fragment == Some(fragment))
        {
            return vec![(own, 1.0)];
        }
        let sign = |(index, response): (usize, &Response)| match response.fragment {
            None => Some((index, 1.0)),
            Some(other) => part.is_factored(other).then_some((index, -1.0)),
        };
        self.responses.iter().enumerate().filter_map(sign).collect()
    }

    /// The products of all vectors with some condensed ones. `inside` are those of the interior's.
    pub fn products(
        &self,
        traces: &Traces,
        inside: MatRef<f64>,
        border: MatRef<f64>,
    ) -> Result<Mat<f64>> {
        let mut products = dense::zeros(self.len(), border.ncols())?;
        let mut place = |columns: &[usize], own: MatRef<f64>| {
            for (j, own) in own.col_iter().enumerate() {
                columns
                    .iter()
                    .zip(own.iter())
                    .for_each(|(&i, &value)| products[(i, j)] = value);
            }
        };
        place(&self.columns[0], inside);
        for ((span, vectors), columns) in traces.iter().zip(&self.columns).skip(1) {
            let own = dense::product(vectors.transpose(), border.subrows(span.start, span.len()))?;
            place(columns, own.as_ref());
        }
        Ok(products)
    }

    /// Takes in the traces that are new, and the `fresh` vectors at the end of `inside`.
    pub fn catch_up(
        &mut self,
        part: &Part,
        traces: &Traces,
        mut fresh: Block,
        accurately: bool,
    ) -> Result<()> {
        let (first, inner, mut end) = (self.len(), fresh.cols(), self.len() + fresh.cols());
        let new_of = |side: usize| traces[side].1.ncols() - self.columns[side].len();
        let count = inner + (1..traces.len()).map(new_of).sum::<usize>();
        if count == 0 {
            return Ok(());
        }
        self.columns[0].extend(first..end);
        let mut flux = dense::zeros(part.factor.border(), count)?;
        fresh.resize(if part.is_plain() { 0 } else { count })?;
        for ((span, vectors), columns) in traces.iter().zip(&mut self.columns).skip(1) {
            let new = vectors.subcols(columns.len(), vectors.ncols() - columns.len());
            let schur = part.factor.schur().subcols(span.start, span.len());
            dense::add_product(flux.subcols_mut(end - first, new.ncols()), 1.0, schur, new)?;
            if !part.is_plain() {
                fresh.set((part.factor.interior + span.start, end - first), new);
            }
            columns.extend(end..end + new.ncols());
            end += new.ncols();
        }
        let old = self.inside.cols() - inner;
        let unit = dense::from_fn(self.inside.cols(), count, |i, j| f64::from(i == old + j))?;
        self.record(
            0,
            traces,
            unit,
            Condensed {
                inside: part.factor.block(0)?,
                border: flux,
            },
        )?;
        part.factor.extend(&mut fresh);
        for index in 1..self.responses.len() {
            let fragment = self.responses[index].fragment.unwrap_or_default();
            let images = Condensed::of(part, part.image(fragment, &fresh, accurately)?)?;
            self.record(index, traces, self.inside.inner(&images.inside)?, images)?;
        }
        self.solves += (fresh.cols() * self.responses.len()).div_ceil(2);
        if inner > 0 {
            self.loads_inside = self.inside.inner(&self.loads.inside)?;
        }
        Ok(())
    }

    /// Appends to a response the images of the latest vectors.
    fn record(
        &mut self,
        index: usize,
        traces: &Traces,
        inside: Mat<f64>,
        images: Condensed,
    ) -> Result<()> {
        let products = self.products(traces, inside.as_ref(), images.border.as_ref())?;
        let (size, response) = (self.len(), &mut self.responses[index]);
        let first = size - products.ncols();
        response.matrix = dense::from_fn(size, size, |i, j| match i.max(j).checked_sub(first) {
            Some(new) => products[(i.min(j), new)],
            None => response.matrix[(i, j)],
        })?;
        dense::append(&mut response.images.border, images.border.as_ref())?;
        response.images.inside.append(&images.inside)
    }

    /// Replaces each side's vectors by their product with its rotation, which has orthonormal columns.
    pub fn rotate(&mut self, rotations: &[MatRef<f64>]) -> Result<()> {
        let (mut whole, mut end) = (
            dense::zeros(self.len(), rotations.iter().map(|own| own.ncols()).sum())?,
            0,
        );
        for (columns, rotation) in self.columns.iter_mut().zip(rotations) {
            for (&i, row) in columns.iter().zip(rotation.row_iter()) {
                whole
                    .row_mut(i)
                    .subcols_mut(end, rotation.ncols())
                    .copy_from(row);
            }
            *columns = (end..end + rotation.ncols()).collect();
            end += rotation.ncols();
        }
        for Response {
            fragment,
            images,
            matrix,
        } in &mut self.responses
        {
            let half = dense::product(matrix.as_ref(), whole.as_ref())?;
            *matrix = dense::product(whole.transpose(), half.as_ref())?;
            dense::mirror(matrix.as_mut());
            images.border = dense::product(images.border.as_ref(), whole.as_ref())?;
            if fragment.is_some() {
                images.inside.recombine(0, whole.as_ref())?;
            }
        }
        if self.responses.len() > 1 {
            self.inside.recombine(0, rotations[0])?;
            self.loads_inside = self.inside.inner(&self.loads.inside)?;
        }
        Ok(())
    }
}
