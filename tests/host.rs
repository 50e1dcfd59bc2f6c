//! The Rust API on a thread with a small stack and, on Linux, a hostile floating-point environment.
//! `tests/c` does the same through the C interface.

mod common;

use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};

use ckrylov::{Contents, Flags, Method, Model, Options, Problem, theory};
use fem::Case;

fn on_a_small_stack<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    let builder = std::thread::Builder::new().stack_size(64 << 10);
    std::thread::scope(|scope| builder.spawn_scoped(scope, work).unwrap().join().unwrap())
}

fn options(method: Method, threads: usize) -> Options {
    let mut options = Options::new();
    options.set_method(method);
    options.set_order(3).unwrap();
    options.set_threads(threads).unwrap();
    options
}

/// The bits of every on-line result, after a trip through a file.
fn answers(model: &Model) -> Vec<u64> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("model.ck");
    model.save(&path, Contents::Whole).unwrap();
    let model = Model::load(&path).unwrap();
    let sigmas = [1.1, 3.3, 7.7, 19.9].repeat(9);
    let room = |each: usize| vec![0.0; 9 * each];
    let (mut x, mut z, mut dy) = (room(model.n()), room(model.dim()), room(4));
    let [mut bounds, mut y, mut y_bounds, mut picked] = [1; 4].map(room);
    model
        .solve_many(&sigmas, &mut x, Some(&mut bounds))
        .unwrap();
    model.solve_at(&sigmas, &[7], &mut picked, None).unwrap();
    model.coordinates(&sigmas, &mut z, None).unwrap();
    model.outputs(&sigmas, &mut y, Some(&mut y_bounds)).unwrap();
    model.output_gradients(&sigmas, &mut dy).unwrap();
    let all = [x, z, dy, bounds, y, y_bounds, picked].concat();
    all.into_iter().map(f64::to_bits).collect()
}

/// Describes the case with sums that round, and answers by every method. It does no arithmetic itself.
fn tour(case: &Case, in_callbacks: &dyn Fn()) -> Vec<u64> {
    let mut problem = common::problem(case);
    let (tenths, thirds) = (vec![0.1; case.n], vec![const { 1.0 / 3.0 }; case.n]);
    problem.add_load(0, &tenths).unwrap();
    problem.add_load(0, &thirds).unwrap();
    problem.add_output(&thirds).unwrap();
    problem
        .add_coo(1, &[0; 3], &[0; 3], &[0.1, 0.7, 1e-9], Flags::NONE)
        .unwrap();
    assert!(problem.set_range(&[-1e308; 4], &[1e308; 4]).is_err());
    let assemble = |sigma: &[f64], scratch: &mut Problem| {
        in_callbacks();
        Ok(scratch.add_coo(0, &[3; 4], &[3; 4], sigma, Flags::NONE)?)
    };
    problem.assemble(assemble).unwrap();

    let mut bits = Vec::new();
    for method in [
        Method::Auto,
        Method::Exact,
        Method::Ck1,
        Method::Ck2,
        Method::Ck2TwoStage,
    ] {
        let model = ckrylov::build_with_progress(&problem, &options(method, 2), &mut |_| {
            in_callbacks();
            ControlFlow::Continue(())
        });
        bits.extend(answers(&model.unwrap()));
    }
    let constants = theory::Constants::for_range(&[1.0], &[10.0], &[3.0], true, 0.7).unwrap();
    let mut numbers = theory::cutoffs(Method::Ck1, &constants, 3, 1e-2).unwrap();
    numbers.push(theory::bound(Method::Ck1, &constants, 3, &numbers).unwrap());
    numbers.push(constants.condition());
    numbers.extend(theory::coefficients(1.0, 3.0, 9).unwrap());
    bits.push(theory::order(1.0, 1e-3).unwrap() as u64);
    bits.extend(numbers.into_iter().map(f64::to_bits));
    bits
}

#[test]
fn every_kind_of_call_works_on_a_small_stack() {
    let case = fem::checkerboard(2, 2, 16, 0.1);
    assert!(on_a_small_stack(|| tour(&case, &|| ())) == tour(&case, &|| ()));
}

/// The cube is large enough for nested dissection, and one thread keeps its recursion on the caller.
#[test]
fn a_large_solid_is_ordered_and_factored_on_a_small_stack() {
    let case = fem::cube([2, 1, 1], 43, 0.1);
    let (sigma, mut x) = ([2.0, 9.0], vec![0.0; case.n]);
    on_a_small_stack(|| {
        let model = ckrylov::build(&common::problem(&case), &options(Method::Auto, 1)).unwrap();
        model.solve(&sigma, &mut x, None).unwrap();
    });
    let work: f64 = case.load(&sigma).iter().zip(&x).map(|(b, x)| b * x).sum();
    assert!((case.energy_norm(&sigma, &x).powi(2) / work - 1.0).abs() < 1e-10);
}

#[test]
fn a_callbacks_panic_reaches_the_caller_and_later_calls_work() {
    let case = fem::checkerboard(2, 2, 8, 0.1);
    let expected = tour(&case, &|| ());
    on_a_small_stack(|| {
        let panic = catch_unwind(AssertUnwindSafe(|| {
            tour(&case, &|| std::panic::resume_unwind(Box::new(17)))
        }));
        assert_eq!(panic.unwrap_err().downcast_ref(), Some(&17));
        assert!(tour(&case, &|| ()) == expected);
    });
}

#[cfg(all(target_os = "linux", target_env = "gnu", target_arch = "x86_64"))]
#[test]
fn traps_and_rounding_change_no_bit_and_stay_as_they_were() {
    const FE_UPWARD: i32 = 0x800;
    const FE_ALL_EXCEPT: i32 = 0x3d;
    #[expect(unsafe_code, reason = "Rust has no other way to the environment")]
    unsafe extern "C" {
        safe fn fesetround(mode: i32) -> i32;
        safe fn fegetround() -> i32;
        safe fn feclearexcept(exceptions: i32) -> i32;
        safe fn feenableexcept(exceptions: i32) -> i32;
        safe fn fegetexcept() -> i32;
        safe fn fetestexcept(exceptions: i32) -> i32;
    }
    let is_untouched = || {
        let found = (fegetround(), fegetexcept(), fetestexcept(FE_ALL_EXCEPT));
        assert_eq!(found, (FE_UPWARD, FE_ALL_EXCEPT, 0));
    };
    let case = fem::checkerboard(2, 2, 16, 0.1);
    let found = on_a_small_stack(|| {
        fesetround(FE_UPWARD);
        feclearexcept(FE_ALL_EXCEPT);
        feenableexcept(FE_ALL_EXCEPT);
        let found = tour(&case, &is_untouched);
        is_untouched();
        found
    });
    assert!(found == tour(&case, &|| ()));
}
