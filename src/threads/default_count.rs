//! How many threads to use where the caller names no count.

use crate::host::Cpus;

/// How many ranks share this machine, as Open MPI, Hydra, MVAPICH and PALS say.
const LOCAL_RANK_COUNTS: [&str; 4] = [
    "OMPI_COMM_WORLD_LOCAL_SIZE",
    "MPI_LOCALNRANKS",
    "MV2_COMM_WORLD_LOCAL_SIZE",
    "PALS_LOCAL_SIZE",
];

/// `OMP_NUM_THREADS`, or else the calling thread's CPUs, but no more than an MPI rank's share.
pub(super) fn default_count() -> usize {
    if let Some(asked) = leading_count("OMP_NUM_THREADS") {
        return asked;
    }
    let available = std::thread::available_parallelism().map_or(1, usize::from);
    let ranks = LOCAL_RANK_COUNTS.into_iter().find_map(leading_count);
    match ranks.or_else(slurm_ranks) {
        Some(ranks) => (shared_by_ranks(available) / ranks).clamp(1, available),
        None => available,
    }
}

/// The CPUs of the launcher, which it has divided among the ranks or left to them all.
fn shared_by_ranks(available: usize) -> usize {
    match (Cpus::of_this_thread(), Cpus::of_parent_process()) {
        // Fewer are available than the mask holds under a quota, which all the ranks share.
        (Some(own), Some(launcher)) if own.count() == available => launcher.count().max(available),
        _ => available,
    }
}

fn leading_count(variable: &str) -> Option<usize> {
    let value = std::env::var(variable).ok()?;
    let first = value.split(',').next()?.trim().parse().ok()?;
    (first > 0).then_some(first)
}

/// The most tasks that `srun` has put on a node, from a list such as `4(x2),3`.
fn slurm_ranks() -> Option<usize> {
    let list = std::env::var("SLURM_STEP_TASKS_PER_NODE").ok()?;
    let counts = list
        .split(',')
        .filter_map(|nodes| nodes.split('(').next()?.parse().ok());
    counts.max().filter(|&ranks| ranks > 0)
}
