//! Memory as Linux reports it, in bytes.

use std::fs;

use ckrylov_bench::Outcome;

fn read(path: &str, field: &str) -> Outcome<usize> {
    let text = fs::read_to_string(path)?;
    let line = text.lines().find_map(|line| line.strip_prefix(field));
    let kibibytes = line.and_then(|line| line.split_whitespace().next());
    Ok(kibibytes.ok_or("no memory figures")?.parse::<usize>()? * 1024)
}

pub fn resident() -> Outcome<usize> {
    read("/proc/self/status", "VmRSS:")
}

pub fn peak() -> Outcome<usize> {
    read("/proc/self/status", "VmHWM:")
}

pub fn available() -> Outcome<usize> {
    read("/proc/meminfo", "MemAvailable:")
}
