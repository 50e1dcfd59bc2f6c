//! Nested dissection of a matrix's graph, with `feral-metis`.
//!
//! That crate orders on one thread and treats every unknown as a vertex. Here the unknowns of one
//! mesh node become one vertex, and the first cuts are made apart so that threads can share the rest.

use feral_metis::internals::graph::Graph;
use feral_metis::internals::initial_partition::{PART_A, PART_B, initial_bisect_ggp};
use feral_metis::internals::rng::SplitMix;
use feral_metis::internals::{coarsen, fm_refine, separator};
use feral_metis::{CscPattern, MetisOptions};

use super::assemble::Columns;
use crate::error::{Result, error};
use crate::memory;
use crate::threads::Threads;

/// The graph is cut into up to 2 to this power parts, whatever the number of threads.
const SHARED_LEVELS: usize = 3;

/// Smaller graphs are not worth sharing out.
const SMALLEST_SHARED: usize = 2000;

/// Some vertices and the edges among them, each vertex's in increasing order.
struct Part {
    vertices: Vec<usize>,
    starts: Vec<i32>,
    neighbours: Vec<i32>,
}

/// The old number of each new unknown, or `None` where the graph is too large for the partitioner.
pub(super) fn order(graph: Columns, threads: Threads) -> Result<Option<Vec<usize>>> {
    if i32::try_from(graph.rows.len()).is_err() {
        return Ok(None);
    }
    let (leaders, whole) = merge_twins(&graph)?;
    drop(graph);
    // The partitioner aborts if it runs out of memory.
    memory::ensure_headroom(64 * (whole.neighbours.len() + 4 * whole.starts.len()))?;
    let (mut parts, mut separators) = (vec![whole], Vec::new());
    for _ in 0..SHARED_LEVELS {
        let cuts = threads.map(parts.into_iter(), Part::cut)?;
        parts = Vec::new();
        for (sides, separator) in cuts {
            parts.extend(sides);
            separators.push(separator);
        }
    }
    let interiors = threads.map(parts.into_iter(), Part::order)?;

    let mut ranks: Vec<usize> = memory::zeros(leaders.len())?;
    let in_order = interiors.iter().chain(separators.iter().rev()).flatten();
    in_order
        .enumerate()
        .for_each(|(rank, &leader)| ranks[leader] = rank);
    let mut order = memory::collect(0..leaders.len())?;
    order.sort_unstable_by_key(|&unknown| (ranks[leaders[unknown]], unknown));
    Ok(Some(order))
}

/// For each unknown the first with the same closed neighbourhood, and the graph of those leaders.
/// Neighbourhoods are compared by a hash; a collision could only make the order a little worse.
fn merge_twins(graph: &Columns) -> Result<(Vec<usize>, Part)> {
    let scatter = |unknown: usize| SplitMix::new(unknown as u64).next_u64();
    let hash = |unknown: usize| {
        let neighbours = graph.rows_of(unknown).iter();
        neighbours.fold(scatter(unknown), |sum, &other| {
            sum.wrapping_add(scatter(other))
        })
    };
    let hashes = memory::collect((0..graph.size()).map(hash))?;
    let leader = |unknown: usize| {
        let twins = graph
            .rows_of(unknown)
            .iter()
            .filter(|&&other| hashes[other] == hashes[unknown]);
        twins.fold(unknown, |first, &other| first.min(other))
    };
    let leaders = memory::collect((0..graph.size()).map(leader))?;
    let is_leader = |&unknown: &usize| leaders[unknown] == unknown;
    let vertices = memory::collect((0..graph.size()).filter(is_leader))?;
    let whole = Part::induced(vertices, graph.size(), |vertex| {
        graph.rows_of(vertex).iter().copied()
    })?;
    Ok((leaders, whole))
}

impl Part {
    /// The subgraph on `vertices`, which are increasing and below `size`.
    fn induced<I: Iterator<Item = usize>>(
        vertices: Vec<usize>,
        size: usize,
        neighbours_of: impl Fn(usize) -> I,
    ) -> Result<Self> {
        let mut places = memory::filled(size, -1)?;
        vertices
            .iter()
            .enumerate()
            .for_each(|(place, &vertex)| places[vertex] = place as i32);
        let (mut starts, mut neighbours) = (memory::with_capacity(vertices.len() + 1)?, Vec::new());
        starts.push(0);
        for &vertex in &vertices {
            let start = neighbours.len();
            for other in neighbours_of(vertex).filter(|&other| places[other] >= 0) {
                memory::push(&mut neighbours, places[other])?;
            }
            neighbours[start..].sort_unstable();
            starts.push(neighbours.len() as i32);
        }
        Ok(Self {
            vertices,
            starts,
            neighbours,
        })
    }

    fn pattern(&self) -> Result<CscPattern<'_>> {
        CscPattern::new(self.vertices.len(), &self.starts, &self.neighbours).ok_or_else(refused)
    }

    /// The two sides and the vertices between them; or, if it is small, itself and none.
    fn cut(self) -> Result<(Vec<Self>, Vec<usize>)> {
        if self.vertices.len() < SMALLEST_SHARED {
            return Ok((vec![self], Vec::new()));
        }
        let labels = separate(&Graph::from_csc_pattern(&self.pattern()?).map_err(|_| refused())?);
        let having = |wanted: &dyn Fn(u8) -> bool| {
            memory::collect((0..labels.len()).filter(|&place| wanted(labels[place])))
        };
        let neighbours_of = |place: usize| {
            let edges = self.starts[place] as usize..self.starts[place + 1] as usize;
            self.neighbours[edges].iter().map(|&other| other as usize)
        };
        let rename = |places: &mut [usize]| {
            places
                .iter_mut()
                .for_each(|place| *place = self.vertices[*place])
        };
        let mut sides = Vec::new();
        for side in [PART_A, PART_B] {
            let mut part =
                Self::induced(having(&|label| label == side)?, labels.len(), neighbours_of)?;
            rename(&mut part.vertices);
            sides.push(part);
        }
        let mut between = having(&|label| label != PART_A && label != PART_B)?;
        rename(&mut between);
        Ok((sides, between))
    }

    fn order(self) -> Result<Vec<usize>> {
        let order = feral_metis::metis_order(&self.pattern()?).map_err(|_| refused())?;
        memory::collect(order.into_iter().map(|place| self.vertices[place as usize]))
    }
}

/// Labels each vertex with a side or as between them: cuts a coarse graph, then refines.
fn separate(graph: &Graph) -> Vec<u8> {
    let options = MetisOptions::default();
    let (imbalance, passes) = (options.max_imbalance, options.fm_passes);
    let mut generator = SplitMix::new(options.seed);
    let levels = coarsen::coarsen(graph, &options, &mut generator, &mut Default::default());
    let graphs: Vec<&Graph> = std::iter::once(graph)
        .chain(levels.iter().map(|level| &level.graph))
        .collect();
    let coarsest = graphs[levels.len()];
    let attempt = |_| {
        let mut labels = initial_bisect_ggp(coarsest, &mut generator, i64::from(graph.nvtxs) / 2);
        fm_refine::refine_bisection(coarsest, &mut labels, imbalance, passes);
        separator::construct_separator(coarsest, &mut labels);
        fm_refine::refine_separator_fm(coarsest, &mut labels, imbalance, passes);
        labels
    };
    // These cuts decide most of the factorisation's work, so they get many attempts.
    let best = (0..32)
        .map(attempt)
        .min_by_key(|labels| fm_refine::separator_weight(coarsest, labels));
    let mut labels = best.unwrap_or_default();
    for (level, finer) in levels.iter().zip(&graphs).rev() {
        labels = level
            .cmap
            .iter()
            .map(|&coarse| labels[coarse as usize])
            .collect();
        fm_refine::refine_separator_fm(finer, &mut labels, imbalance, passes);
    }
    labels
}

fn refused() -> crate::Error {
    error!(
        Internal,
        "the graph partitioner refused the matrix's pattern"
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ordered(size: usize, neighbours: impl Fn(usize) -> Vec<usize>) -> Vec<usize> {
        let mut graph = Columns {
            starts: vec![0],
            rows: Vec::new(),
            values: Vec::new(),
        };
        for vertex in 0..size {
            graph.rows.extend(
                neighbours(vertex)
                    .into_iter()
                    .filter(|&other| other != vertex),
            );
            graph.starts.push(graph.rows.len());
        }
        let order = order(graph, Threads::new(2)).unwrap().unwrap();
        let mut sorted = order.clone();
        sorted.sort_unstable();
        assert!(sorted.into_iter().eq(0..size));
        order
    }

    #[test]
    fn a_chain_of_nodes_is_cut_near_its_middle_and_each_node_stays_together() {
        let order = ordered(3 * 9000, |vertex| {
            let node = vertex / 3;
            (3 * node.saturating_sub(1)..3 * (node + 2).min(9000)).collect()
        });
        assert!(
            order
                .chunks(3)
                .all(|node| node.iter().all(|vertex| vertex / 3 == node[0] / 3))
        );
        assert!((3000..6000).contains(&(order[order.len() - 1] / 3)));
    }

    #[test]
    fn graphs_without_a_useful_cut_are_ordered_too() {
        ordered(5000, |_| Vec::new());
        ordered(300, |_| (0..300).collect());
        ordered(3000, |vertex| {
            if vertex == 0 {
                (0..3000).collect()
            } else {
                vec![0]
            }
        });
    }
}
