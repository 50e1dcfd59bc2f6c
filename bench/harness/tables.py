"""The generated sections of docs/performance.md."""

import math

from .markdown import MISSING, error, megabytes, number, seconds, table
from .plan import CASES, COMPARED_CASES, OTHER_BUILDS, PYMOR_CASES, SOLVERS
from .results import Record, Results
from .targets import pymor_dimension, targets

BUILD_LABELS = {"ckrylov": "", "one-thread": ", 1 thread", "ck1": ", CK1", "ck2": ", CK2"}


def _machine(results: Results) -> str:
    runs = results.runs()
    if len(runs) <= 1:
        return f"One run of `scripts/bench` on {results.machine}"
    return (
        f"**Not one run:** these figures mix {len(runs)} runs of `scripts/bench`, from {runs[0]} "
        f"to {runs[-1]}. The last was on {results.machine}"
    )


def _targets(results: Results) -> str:
    rows = []
    for t in targets(results):
        limit = f"≤ {t.at_most:g}" if math.isfinite(t.at_most) else f"≥ {t.at_least:g}"
        verdict = "not measured" if math.isnan(t.value) else "yes" if t.met else "**no**"
        rows.append([t.measure, t.case, number(t.value), limit, verdict])
    return table(["Measure", "Case", "Measured", "Target", "Met"], rows)


def _build_row(record: Record) -> list[str]:
    return [
        record.case + BUILD_LABELS[record.name],
        number(record["n"]),
        "failed" if "failed" in record.notes else seconds(record["build_seconds"]),
        error(record["true_error"]) + (", warned" if "warning" in record.notes else ""),
        f"{number(record['dim'])} ({number(record['grown_dim'])})",
        number(record["factorisations"]),
        number(record["solves"]),
        *(megabytes(record[f"{part}_bytes"]) for part in ("peak", "input", "factor", "basis")),
    ]


def _builds(results: Results) -> str:
    header = ["Case", "n", "Build", "True error", "Vectors (grown)", "Factorisations", "Solves"]
    header += ["Peak memory", "Inputs", "Factor", "Basis"]
    names = ("ckrylov", *OTHER_BUILDS)
    records = [r for case in CASES for name in names for r in results.variants(case, [name])]
    return table(header, map(_build_row, records))


def _online(results: Results) -> str:
    header = ["Case", "Field in a batch", "Field, one σ", "Reduced solve", "True error"]
    header += ["Largest bound", "Output", "Its relative error"]
    rows = [
        [
            r.case,
            *(seconds(r[f"{c}_seconds"]) for c in ("batch_field", "single_field", "reduced_solve")),
            error(r["true_error"]),
            error(r["bound"]),
            seconds(r["output_seconds"]),
            error(r["output_error"]),
        ]
        for r in map(results.get, COMPARED_CASES)
    ]
    return table(header, rows)


def _limits(results: Results) -> str:
    header = ["Case", "Product by faer, a column", "By OpenBLAS", "Read on 1 thread, GB/s", "On 2"]
    rows = [
        [
            case,
            seconds(results.get(case)["faer_product_seconds"]),
            seconds(results.get(case, "product")["seconds_per_column"]),
            *(number(results.get(case)[f"bandwidth_{t}_threads"] / 1e9) for t in (1, 2)),
        ]
        for case, names in CASES.items()
        if "product" in names
    ]
    return table(header, rows)


def _solver_row(results: Results, case: str, name: str) -> list[str]:
    best, tried = results.best(case, [name]), results.variants(case, [name])
    if not best.accurate:
        errors = [record["true_error"] for record in tried if "failed" not in record.notes]
        reason = "not accurate" if errors else "failed"
        least = error(min(errors, default=math.nan))
        return [case, SOLVERS[name], MISSING, reason, least, MISSING]
    time = seconds(best["seconds_per_sigma"])
    return [
        case,
        SOLVERS[name],
        seconds(best["setup_seconds"]),
        f"**{time}**" if best is results.best(case) else time,
        error(best["true_error"]),
        best.variant,
    ]


def _solvers(results: Results) -> str:
    header = ["Case", "Solver", "Set-up", "Each σ", "True error", "Fastest as"]
    pairs = [(c, name) for c in COMPARED_CASES for name in SOLVERS if results.variants(c, [name])]
    return table(header, (_solver_row(results, case, name) for case, name in pairs))


def _pymor(results: Results) -> str:
    header = ["Case", "Build", "True error", "Vectors", "Vectors at ckrylov's error"]
    header += ["Reduced solve", "Snapshots by", "Solves with K̄ by", "Threads"]
    rows = []
    for case in PYMOR_CASES:
        pymor = results.get(case, "pymor")
        rows.append(
            [
                case,
                seconds(pymor["build_seconds"]),
                error(pymor["true_error"]),
                number(pymor["dim"]),
                number(pymor_dimension(pymor, results.get(case)["true_error"])),
                seconds(pymor["reduced_solve_seconds"]),
                *(pymor.notes.get(f"{use}_solver", MISSING) for use in ("snapshot", "product")),
                number(pymor["threads"]),
            ]
        )
    return table(header, rows)


def _break_even(results: Results) -> str:
    def count(case: str, figure: str) -> str:
        value = results.break_even(case, figure)
        return "never" if math.isinf(value) else number(value)

    rows = [
        [case, count(case, "batch_field_seconds"), count(case, "output_seconds")]
        for case in COMPARED_CASES
    ]
    return table(["Case", "σ to break even, for fields", "For outputs"], rows)


def sections(results: Results) -> dict[str, str]:
    return {
        "builds": _builds(results),
        "online": _online(results),
        "limits": _limits(results),
        "solvers": _solvers(results),
        "pymor": _pymor(results),
        "break-even": _break_even(results),
        "targets": _targets(results),
        "machine": _machine(results),
    }
