//! Files that release 0.1.0 wrote give the answers that it gave, and their bounds hold.

use std::path::Path;

use ckrylov::{Contents, Model};

use super::answers::{Answers, ask, parse};
use super::shapes::{self, Shape};

fn assert_as_recorded(shape: &Shape, answers: &Answers, recorded: &Answers) {
    assert!(answers.keys().eq(recorded.keys()), "{:?}", answers.keys());
    let largest = |name: &str| {
        recorded[name]
            .iter()
            .fold(0.0, |most, value| value.abs().max(most))
    };
    for (name, wanted) in recorded {
        // A bound's rounding is relative to what it bounds, not to itself.
        let scale = match name.split_once('.') {
            Some(("bound" | "field_bound", _)) => largest(name).max(1.0),
            Some(("output_bounds", k)) => largest(name).max(largest(&format!("outputs.{k}"))),
            _ => largest(name),
        };
        assert_eq!(answers[name].len(), wanted.len(), "{name}");
        for (value, wanted) in answers[name].iter().zip(wanted) {
            assert!(
                (value - wanted).abs() <= shape.rounding * scale,
                "{name}: {value:e} for {wanted:e}"
            );
        }
    }
}

fn assert_bounds_hold(shape: &Shape, answers: &Answers) {
    for (k, sigma) in shape.sigmas.iter().enumerate() {
        let at = |name: &str| &answers[&format!("{name}.{k}")];
        for (output, exact) in shape.fin.outputs(sigma).iter().enumerate() {
            assert!(
                (at("outputs")[output] - exact).abs() <= at("output_bounds")[output],
                "output {output} at {sigma:?}"
            );
        }
        if shape.contents == Contents::Whole {
            assert!(
                shape.fin.error(sigma, at("field")) <= at("field_bound")[0],
                "{sigma:?}"
            );
        }
    }
}

fn check(shape: &Shape) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/data/format-1")
        .join(shape.name);
    assert_eq!(
        std::fs::read(path.with_extension("ck")).unwrap()[12..16],
        1_u32.to_le_bytes()
    );
    let recorded = parse(&std::fs::read_to_string(path.with_extension("txt")).unwrap());
    let model = Model::load(path.with_extension("ck")).unwrap();

    // Saving brings the model into today's format, which must lose nothing either.
    let copy = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("resaved-{}.ck", shape.name));
    model.save(&copy, shape.contents).unwrap();
    for model in [model, Model::load(copy).unwrap()] {
        let answers = ask(&model, &shape.sigmas);
        assert_as_recorded(shape, &answers, &recorded);
        assert_bounds_hold(shape, &answers);
    }
}

#[test]
fn full() {
    check(&shapes::FULL);
}

#[test]
fn fixed_unknowns() {
    check(&shapes::FIXED_UNKNOWNS);
}

#[test]
fn outputs_only() {
    check(&shapes::OUTPUTS_ONLY);
}

#[test]
fn high_contrast() {
    check(&shapes::HIGH_CONTRAST);
}

#[test]
fn samples() {
    check(&shapes::SAMPLES);
}

#[test]
fn warning() {
    check(&shapes::WARNING);
}
