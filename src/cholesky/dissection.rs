//! Nested dissection of a matrix's graph, with `feral-metis`.
//!
//! That crate orders on one thread and treats every unknown as a vertex. Here the unknowns of one
//! mesh node become one vertex, and the first cuts are made apart so that threads can share the rest.

use feral_metis::{CscPattern, MetisOptions};
use rand::{Rng, SeedableRng};
use rand_xoshiro::SplitMix64;

use super::assemble::Columns;
use crate::error::{Result, error};
use crate::memory;
use crate::threads::Threads;
use crate::tuning::factorisation::{SHARED_LEVELS, SMALLEST_SHARED};

/// Some vertices and the edges among them, each vertex's in increasing order.
struct Part {
    vertices: Vec<usize>,
    starts: Vec<i32>,
    neighbours: Vec<i32>,
}

/// The old number of each new unknown, or `None` where the graph is too large for the partitioner, or
/// that of its nodes has more edges than are worth its time.
pub(crate) fn order(
    graph: Columns,
    edges_worth: f64,
    threads: Threads,
) -> Result<Option<Vec<usize>>> {
    if i32::try_from(graph.rows.len()).is_err() {
        return Ok(None);
    }
    let (leaders, whole) = merge_twins(&graph)?;
    drop(graph);
    if (whole.neighbours.len() / 2 + whole.vertices.len()) as f64 > edges_worth {
        return Ok(None);
    }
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
    let scatter = |unknown: usize| SplitMix64::seed_from_u64(unknown as u64).next_u64();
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
        let (order, separator_size) = self.order_with_one_cut()?;
        let (sides, separator) = order.split_at(order.len().saturating_sub(separator_size));
        let (first, second) = sides.split_at(self.gap_nearest_the_middle(sides)?);
        let separator = memory::collect(separator.iter().map(|&place| self.vertices[place]))?;
        Ok((vec![self.subpart(first)?, self.subpart(second)?], separator))
    }

    /// The places in an order that ends with a separator, and the size of that. The crate offers no
    /// cut by itself, so it is told to leave all that is smaller than the whole to minimum degree.
    fn order_with_one_cut(&self) -> Result<(Vec<usize>, usize)> {
        let options = MetisOptions {
            nd_to_amd_switch: self.vertices.len() as u32 - 1,
            // These cuts decide most of the factorisation's work, so they get many attempts.
            niparts: 32,
            ..MetisOptions::default()
        };
        let (order, _, counts) =
            feral_metis::metis_order_full(&self.pattern()?, &options).map_err(|_| refused())?;
        let order = memory::collect(order.into_iter().map(|place| place as usize))?;
        Ok((order, counts.n_separator_vertices as usize))
    }

    /// Where to split `places` most evenly so that no edge joins the two halves.
    fn gap_nearest_the_middle(&self, places: &[usize]) -> Result<usize> {
        let mut ranks: Vec<usize> = memory::zeros(self.vertices.len())?;
        for (rank, &place) in places.iter().enumerate() {
            ranks[place] = rank;
        }
        let mut reach = 0;
        let gaps = places.iter().enumerate().filter_map(|(rank, &place)| {
            reach = self
                .neighbours_of(place)
                .map(|other| ranks[other])
                .fold(reach, usize::max);
            (reach <= rank).then_some(rank + 1)
        });
        Ok(gaps
            .min_by_key(|gap| gap.abs_diff(places.len() / 2))
            .unwrap_or(0))
    }

    fn neighbours_of(&self, place: usize) -> impl Iterator<Item = usize> {
        let edges = self.starts[place] as usize..self.starts[place + 1] as usize;
        self.neighbours[edges].iter().map(|&other| other as usize)
    }

    fn subpart(&self, places: &[usize]) -> Result<Self> {
        let mut places = memory::copied(places)?;
        places.sort_unstable();
        let mut part = Self::induced(places, self.vertices.len(), |place| {
            self.neighbours_of(place)
        })?;
        for vertex in &mut part.vertices {
            *vertex = self.vertices[*vertex];
        }
        Ok(part)
    }

    fn order(self) -> Result<Vec<usize>> {
        let order = feral_metis::metis_order(&self.pattern()?).map_err(|_| refused())?;
        memory::collect(order.into_iter().map(|place| self.vertices[place as usize]))
    }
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
        let order = order(graph, f64::INFINITY, Threads::new(2))
            .unwrap()
            .unwrap();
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

    /// The cut rests on where the partitioner puts its separator, which a new version could change.
    #[test]
    fn a_grid_is_cut_into_two_large_sides_that_no_edge_joins() {
        const SIDE: usize = 60;
        let neighbours_of = |vertex: usize| {
            let near = move |other: &usize| {
                (other / SIDE).abs_diff(vertex / SIDE) + (other % SIDE).abs_diff(vertex % SIDE) == 1
            };
            (vertex.saturating_sub(SIDE)..(vertex + SIDE + 1).min(SIDE * SIDE)).filter(near)
        };
        let grid = Part::induced((0..SIDE * SIDE).collect(), SIDE * SIDE, neighbours_of).unwrap();
        let (sides, separator) = grid.cut().unwrap();
        assert!(separator.len() <= SIDE * 3 / 2);
        assert!(
            sides
                .iter()
                .all(|side| side.vertices.len() > SIDE * SIDE / 4)
        );
        let mut reached = sides[0]
            .vertices
            .iter()
            .flat_map(|&vertex| neighbours_of(vertex));
        assert!(reached.all(|other| sides[1].vertices.binary_search(&other).is_err()));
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
