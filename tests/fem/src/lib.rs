//! Finite element problems and independent solvers for the tests and benchmarks.
