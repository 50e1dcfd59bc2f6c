//! One measurement on one case, printed as `name value` lines. scripts/bench runs them all.

mod catalogue;
mod direct;
mod files;
mod limits;
mod offline;
mod online;
mod system;
mod timing;

use std::env;
use std::process::{Command, ExitCode};

use ckrylov::Method;
use faer::Par;

use files::CaseFiles;

type Outcome<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

const USAGE: &str = "\
usage: ckrylov-bench build|faer|write CASE [OPTION]...

  build  time ckrylov's build, and print its report and peak memory
  faer   time faer's direct solver
  write  write the case's files, which the other commands do when they need to

  CASE is board, board-jittered, cube, cube-jittered, pymor-2x2, pymor-2x4, elasticity,
  thermal-block, growth-100k or growth-1m.

  --small       the same problem on a tiny mesh
  --threads N   default 2
  --method M    auto (default), ck1 or ck2
  --errors      also measure true errors against direct solutions
  --online      also time the on-line calls, a bare product and the memory bandwidth
  --progress    follow the build on the standard error
  --budget S    seconds for which each short measurement repeats; default 0.3
  --first I     the test σ that faer begins with";

struct Arguments {
    command: String,
    case: String,
    small: bool,
    threads: usize,
    method: Method,
    errors: bool,
    online: bool,
    progress: bool,
    budget: f64,
    first: usize,
}

impl Arguments {
    fn parse() -> Outcome<Self> {
        let mut words = env::args().skip(1);
        let mut arguments = Self {
            command: words.next().ok_or(USAGE)?,
            case: words.next().ok_or(USAGE)?,
            small: false,
            threads: 2,
            method: Method::Auto,
            errors: false,
            online: false,
            progress: false,
            budget: 0.3,
            first: 0,
        };
        while let Some(option) = words.next() {
            let mut value = || words.next().ok_or(format!("{option} needs a value"));
            match option.as_str() {
                "--small" => arguments.small = true,
                "--errors" => arguments.errors = true,
                "--online" => arguments.online = true,
                "--progress" => arguments.progress = true,
                "--threads" => arguments.threads = value()?.parse()?,
                "--budget" => arguments.budget = value()?.parse()?,
                "--first" => arguments.first = value()?.parse()?,
                "--method" => {
                    arguments.method = match value()?.as_str() {
                        "auto" => Method::Auto,
                        "ck1" => Method::Ck1,
                        "ck2" => Method::Ck2,
                        _ => return Err(USAGE.into()),
                    }
                }
                _ => return Err(USAGE.into()),
            }
        }
        Ok(arguments)
    }
}

fn print_figure(name: &str, value: f64) {
    println!("{name} {value:.4e}");
}

fn parallelism(threads: usize) -> Par {
    match threads {
        1 => Par::Seq,
        _ => Par::rayon(threads),
    }
}

/// Another process writes what is missing, so that this one's peak memory is the build's alone.
fn require_files(arguments: &Arguments, solutions: bool) -> Outcome<()> {
    let status = Command::new(env::current_exe()?)
        .args(["write", &arguments.case])
        .args(arguments.small.then_some("--small"))
        .args(solutions.then_some("--errors"))
        .status()?;
    if status.success() {
        Ok(())
    } else {
        Err("the case could not be written".into())
    }
}

fn run() -> Outcome<()> {
    let arguments = Arguments::parse()?;
    let files = CaseFiles::new(&arguments.case, arguments.small)?;
    match arguments.command.as_str() {
        "write" => {
            if !files.has_system() {
                files.write_system()?;
            }
            if arguments.errors && !files.has_solutions() {
                direct::write_solutions(&files)?;
            }
        }
        "faer" => {
            require_files(&arguments, true)?;
            direct::time(&files, arguments.threads, arguments.first, arguments.budget)?;
        }
        "build" => {
            require_files(&arguments, arguments.errors)?;
            let model = offline::build(&files, &arguments)?;
            if arguments.errors {
                offline::print_errors(&files, &model)?;
            }
            if arguments.online {
                online::time(&files, &model, &arguments)?;
            }
        }
        _ => return Err(USAGE.into()),
    }
    Ok(())
}

fn main() -> ExitCode {
    match run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
    }
}
