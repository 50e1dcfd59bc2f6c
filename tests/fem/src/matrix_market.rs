//! Just enough of Matrix Market for the public data, independent of the library's reader.

use std::path::Path;

use crate::Csr;

/// Reads a real coordinate or general array file. Returns the matrix and its number of columns.
pub fn read(path: &Path) -> (Csr, usize) {
    let text =
        std::fs::read_to_string(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
    let banner = text.lines().next().expect("a banner").to_lowercase();
    let mut numbers = (text.lines().filter(|line| !line.starts_with('%')))
        .flat_map(str::split_whitespace)
        .map(|word| word.parse::<f64>().expect("a number"));
    let mut next = || numbers.next().expect("more numbers");
    let (rows, columns) = (next() as usize, next() as usize);
    let symmetric = banner.contains(" symmetric");

    let mut triplets = Vec::new();
    if banner.contains("array") {
        assert!(!symmetric, "symmetric arrays are not supported");
        triplets.extend((0..rows * columns).map(|at| (at % rows, at / rows, next())));
    } else {
        for _ in 0..next() as usize {
            let (row, column, value) = (next() as usize - 1, next() as usize - 1, next());
            triplets.push((row, column, value));
            if symmetric && row != column {
                triplets.push((column, row, value));
            }
        }
    }
    (Csr::from_triplets(rows, triplets), columns)
}
