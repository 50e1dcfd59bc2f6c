//! A consumer's program: σ x = 6.

use ckrylov::{Flags, Options, Problem};

fn main() -> ckrylov::Result<()> {
    let mut problem = Problem::new(1, 1)?;
    problem.add_coo(1, &[0_u32], &[0], &[1.0], Flags::NONE)?;
    problem.add_load(0, &[6.0])?;
    problem.set_range(&[1.0], &[5.0])?;
    let mut x = [0.0];
    let _ = ckrylov::build(&problem, &Options::new())?.solve(&[3.0], &mut x, None)?;
    assert!((x[0] - 2.0).abs() < 1e-6);
    Ok(())
}
