//! Which supernodes of a factor need which, and so which can be computed apart.

use super::supernodes::{Supernode, Supernodes};
use crate::error::Result;
use crate::memory;
use crate::threads::Threads;
use crate::tuning::factorisation::{GROUPS_A_THREAD, OVERHEAD};

fn work(node: &Supernode) -> f64 {
    let (width, height) = (node.width as f64, node.height() as f64);
    OVERHEAD + width * (height * (height - width) + width * width / 3.0)
}

pub(crate) struct Dependencies {
    parents: Vec<Option<u32>>,
    starts: Vec<usize>,
    sources: Vec<u32>,
    /// Of the whole factorisation, in floating-point operations.
    pub work: f64,
}

impl Dependencies {
    pub fn new(supernodes: &Supernodes) -> Result<Self> {
        let (nodes, owners) = (&supernodes.nodes, &supernodes.owners()?);
        let owner = |&row: &u32| owners[row as usize] as usize;
        let targets = |node: &Supernode| {
            let runs = supernodes
                .pattern(node)
                .chunk_by(move |a, b| owner(a) == owner(b));
            runs.map(move |run| owner(&run[0]))
        };
        let mut starts = memory::filled(nodes.len() + 1, 0)?;
        nodes
            .iter()
            .flat_map(targets)
            .for_each(|target| starts[target] += 1);
        for index in 1..starts.len() {
            starts[index] += starts[index - 1];
        }
        let mut sources = memory::zeros(starts[nodes.len()])?;
        for (index, node) in nodes.iter().enumerate().rev() {
            for target in targets(node) {
                starts[target] -= 1;
                sources[starts[target]] = index as u32;
            }
        }
        let parent = |node| targets(node).next().map(|parent| parent as u32);
        Ok(Self {
            parents: memory::collect(nodes.iter().map(parent))?,
            starts,
            sources,
            work: nodes.iter().map(work).sum(),
        })
    }

    /// The supernodes that have rows among this one's columns, increasing.
    pub fn sources(&self, node: usize) -> &[u32] {
        &self.sources[self.starts[node]..self.starts[node + 1]]
    }

    /// Gathers whole subtrees into groups of similar work. Returns each supernode's group, which
    /// those near the root lack, and the number of groups.
    pub fn subtrees(
        &self,
        supernodes: &Supernodes,
        threads: Threads,
    ) -> Result<(Vec<Option<u32>>, usize)> {
        let share = match threads.count() {
            1 => f64::INFINITY,
            count => self.work / (GROUPS_A_THREAD * count) as f64,
        };
        let mut below = memory::collect(supernodes.nodes.iter().map(work))?;
        let mut groups = memory::filled(below.len(), None)?;
        let (mut latest, mut gathered) = (0, 0.0);
        for (index, parent) in self.parents.iter().enumerate() {
            if let Some(parent) = parent {
                below[*parent as usize] += below[index];
            }
        }
        for (index, parent) in self.parents.iter().enumerate() {
            let is_root = parent.is_none_or(|parent| below[parent as usize] > share);
            if is_root && below[index] <= share {
                if gathered + below[index] > share {
                    (latest, gathered) = (latest + 1, 0.0);
                }
                gathered += below[index];
                groups[index] = Some(latest);
            }
        }
        for (index, parent) in self.parents.iter().enumerate().rev() {
            groups[index] = groups[index].or(parent.and_then(|parent| groups[parent as usize]));
        }
        Ok((groups, latest as usize + 1))
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.parents[..])
            + size_of_val(&self.starts[..])
            + size_of_val(&self.sources[..])
    }
}
