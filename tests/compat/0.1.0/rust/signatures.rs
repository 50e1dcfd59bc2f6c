//! Every public path, signature, field, variant and trait. The compiler does the checking.

#![allow(clippy::type_complexity)]

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::{BitOr, BitOrAssign, ControlFlow};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::Path;

use ckrylov::theory::{self, Constants};
use ckrylov::{
    CallbackError, Contents, Coverage, Error, ErrorKind, Flags, Index, MatrixFileSize, Method,
    Model, Operator, Options, Phase, Problem, Progress, Report,
};

/// Spelt out, so that a change to the crate's aliases shows.
type Result<T> = std::result::Result<T, Error>;
type Outcome = std::result::Result<(), Box<dyn std::error::Error + Send + Sync>>;
type Bounds<'a> = Option<&'a mut [f64]>;

const _: fn(ckrylov::Result<u8>) -> Result<u8> = |result| result;
const _: fn(std::result::Result<(), CallbackError>) -> Outcome = |result| result;

macro_rules! implement {
    ($($type:ty),+ => $($bounds:tt)+) => {
        const _: () = {
            const fn holds<T: $($bounds)+>() {}
            $(holds::<$type>();)+
        };
    };
}

implement!(Problem, Model => Debug + Send + Sync + Unpin + 'static);
implement!(Model => UnwindSafe + RefUnwindSafe);
implement!(
    Constants, Contents, Coverage, Error, ErrorKind, Flags, MatrixFileSize, Method, Options, Phase, Progress, Report
    => Debug + Clone + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static
);
implement!(Contents, Coverage, ErrorKind, Flags, MatrixFileSize, Method, Phase => Copy + Eq);
implement!(Constants => Copy + PartialEq);
implement!(ErrorKind, Flags, Phase => Hash);
implement!(Flags, Method, Options => Default);
implement!(Flags => BitOr<Output = Flags> + BitOrAssign);
implement!(Error => std::error::Error + Display);
implement!(i32, i64, u32, u64, usize => Index);
implement!(Box<dyn Operator> => Send + Sync);

const _: fn(&Problem, &Options) -> Result<Model> = ckrylov::build;
const _: fn(&Problem, &Options, &mut dyn FnMut(&Progress) -> ControlFlow<()>) -> Result<Model> =
    ckrylov::build_with_progress;
const _: fn(&Error) -> ErrorKind = Error::kind;

const _: fn(usize, usize) -> Result<Problem> = Problem::new;
const _: fn(usize, u64, usize, Box<dyn Operator>) -> Result<Problem> = Problem::with_operator;
const _: [fn(&Problem) -> usize; 3] = [Problem::n, Problem::n_params, Problem::n_outputs];
const _: fn(&mut Problem, usize, Flags) -> Result<()> = Problem::declare_term;
const _: fn(&mut Problem, usize, &[f64]) -> Result<()> = Problem::add_load;
const _: fn(&mut Problem, &[f64], &[f64]) -> Result<()> = Problem::set_range;
const _: [fn(&mut Problem, &[f64]) -> Result<()>; 3] = [
    Problem::add_output,
    Problem::set_samples,
    Problem::set_reference,
];

const _: fn(&(dyn Operator + 'static), usize, usize, &[f64], &mut [f64]) -> Outcome =
    <dyn Operator>::apply;
const _: fn(&(dyn Operator + 'static), &[f64], f64, usize, &[f64], &mut [f64]) -> Outcome =
    <dyn Operator>::solve;
const _: fn(&(dyn Operator + 'static), &mut [f64]) -> Outcome = <dyn Operator>::sum;

// Generic callers, which stop compiling where a bound tightens or a type parameter is added.
fn _with_indices<P: Index, I: Index>(index: I) -> [I; 2] {
    let _: [fn(&mut Problem, usize, &[P], &[I], &[f64], Flags) -> Result<()>; 2] =
        [Problem::add_csr::<P, I>, Problem::add_csc::<P, I>];
    let _: fn(&mut Problem, usize, &[I], &[I], &[f64], Flags) -> Result<()> = Problem::add_coo::<I>;
    let _: fn(&mut Problem, &[I], Option<&[f64]>, Flags) -> Result<()> = Problem::fix_dofs::<I>;
    [index, index]
}

fn _with_paths<P: AsRef<Path>>() {
    let _: fn(P) -> Result<MatrixFileSize> = ckrylov::read_size;
    let _: [fn(&mut Problem, usize, P) -> Result<()>; 2] =
        [Problem::read_matrix, Problem::read_load];
    let _: fn(&mut Problem, P) -> Result<()> = Problem::read_outputs;
    let _: fn(&Model, P, Contents) -> Result<()> = Model::save;
    let _: fn(P) -> Result<Model> = Model::load;
}

fn _with_assembler<F: FnMut(&[f64], &mut Problem) -> Outcome>() {
    let _: fn(&mut Problem, F) -> Result<()> = Problem::assemble;
}

const _: fn() -> Options = Options::new;
const _: fn(&mut Options, Method) = Options::set_method;
const _: fn(&mut Options, f64) -> Result<()> = Options::set_tolerance;
const _: fn(&mut Options, &[f64]) -> Result<()> = Options::set_cutoffs;
const _: [fn(&mut Options, usize) -> Result<()>; 3] = [
    Options::set_order,
    Options::set_max_dim,
    Options::set_threads,
];
const _: fn(&mut Options, u64) = Options::set_seed;

const _: [fn(&Model) -> usize; 5] = [
    Model::dim,
    Model::n,
    Model::n_params,
    Model::n_outputs,
    Model::threads,
];
const _: fn(&Model) -> bool = Model::has_basis;
const _: fn(&Model) -> &Report = Model::report;
const _: fn(&Model, usize) -> Result<()> = Model::set_threads;
const _: fn(&Model, &[f64], &mut [f64], Option<&mut f64>) -> Result<Coverage> = Model::solve;
const _: [fn(&Model, &[f64], &mut [f64], Bounds) -> Result<Coverage>; 3] =
    [Model::solve_many, Model::outputs, Model::coordinates];
const _: fn(&Model, &[f64], &[usize], &mut [f64], Bounds) -> Result<Coverage> = Model::solve_at;
const _: fn(&Model, &[f64], &mut [f64]) -> Result<Coverage> = Model::output_gradients;
const _: fn(&Model) -> Result<&[f64]> = Model::basis;
const _: fn(&Model, &mut [f64]) -> Result<()> = Model::lift;
const _: [fn(&Model, usize, &mut [f64]) -> Result<()>; 2] =
    [Model::reduced_matrix, Model::reduced_load];

const _: fn(&Report, Phase) -> f64 = Report::seconds;
const _: fn(Phase) -> &'static str = Phase::name;
const _: &[Phase] = Phase::ALL;

const _: fn(&[f64], &[f64], &[f64], bool, f64) -> Result<Constants> = Constants::for_range;
const _: fn(&Constants) -> f64 = Constants::condition;
const _: fn(f64, f64) -> Result<usize> = theory::order;
const _: fn(f64, f64, usize) -> Result<Vec<f64>> = theory::coefficients;
const _: fn(Method, &Constants, usize, f64) -> Result<Vec<f64>> = theory::cutoffs;
const _: fn(Method, &Constants, usize, &[f64]) -> Result<f64> = theory::bound;

// Callers may write these out in full, so they can gain no field.
const _: fn(f64) -> Constants = |value| Constants {
    lambda_min: value,
    lambda_max: value,
    sigma_norm: value,
    term_norm: value,
    load_norm: value,
};
const _: fn(usize) -> MatrixFileSize = |size| MatrixFileSize {
    rows: size,
    cols: size,
    entries: size,
};
const _: fn(usize) -> [Coverage; 2] = |size| {
    [
        Coverage::Inside,
        Coverage::Outside {
            first: size,
            count: size,
        },
    ]
};

const _: fn(Progress) -> (Phase, usize, f64, f64) =
    |now| (now.phase, now.dim, now.error, now.seconds);
const _: fn(Report) -> (f64, [usize; 5], [Option<String>; 2], Vec<Vec<f64>>) = |report| {
    let Report {
        error,
        samples,
        grown_dim,
        factorisations,
        solves,
        factor_bytes,
        tolerance_warning,
        boundary_warning,
        singular_values,
        ..
    } = report;
    (
        error,
        [samples, grown_dim, factorisations, solves, factor_bytes],
        [tolerance_warning, boundary_warning],
        singular_values,
    )
};

const _: () = assert!(
    Flags::ONE_BASED.contains(Flags::NONE) && !Flags::ONE_TRIANGLE.contains(Flags::SEMIDEFINITE)
);

/// Callers can cast these variants to numbers, so new ones go at the end.
macro_rules! numbered {
    ($type:ident: $($variant:ident),+) => {
        const _: () = {
            let variants = [$($type::$variant),+];
            let mut number = 0;
            while number < variants.len() {
                assert!(variants[number] as usize == number);
                number += 1;
            }
        };
    };
}

numbered!(Contents: Whole, OutputsOnly);
numbered!(Method: Auto, Exact, Ck1, Ck2, Ck2TwoStage);
numbered!(Phase: Prepare, Factor, Grow, Compress, Certify);
numbered!(
    ErrorKind: InvalidArgument, InvalidIndex, NotFinite, NotSymmetric, NotPositiveDefinite, Incomplete,
    Constraint, NotAffine, Io, FileFormat, FileVersion, OutOfMemory, Cancelled, Callback, NoBasis,
    Numerical, Internal
);
