"""Measures ckrylov beside its peers. A full run rewrites the figures of docs/performance.md.

Results are stored as they come. A run of some cases or measurements keeps the stored results of
the rest, and its report says that it is not one run.
"""

import argparse
import time
from dataclasses import replace

from . import machine, markdown, plot, tables
from .measure import Bench
from .plan import CASES, MEASUREMENTS, OTHER_BUILDS, ROOT, WORK
from .results import Record, Results

PAGE = ROOT / "docs" / "performance.md"
OWN_SIDE = ["ckrylov", *OTHER_BUILDS, "product"]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("scripts/bench", description=__doc__)
    add = parser.add_argument
    add("--small", action="store_true", help="try everything on tiny meshes; spares the manual")
    add("--cases", nargs="+", choices=CASES, default=[*CASES], metavar="CASE", help="%(choices)s")
    which = parser.add_mutually_exclusive_group().add_argument
    which("--only", nargs="+", choices=MEASUREMENTS, metavar="NAME", help="measure: %(choices)s")
    which("--reuse-peers", action="store_true", help="short for --only " + " ".join(OWN_SIDE))
    which("--report", action="store_true", help="measure nothing; report the stored results")
    add("--write-docs", action="store_true", help="rewrite the manual after a partial run too")
    arguments = parser.parse_args()
    if arguments.small and arguments.write_docs:
        parser.error("the figures of --small do not belong in the manual")
    return arguments


def summary(record: Record) -> str:
    if "failed" in record.notes:
        return "FAILED: " + record.notes["failed"]
    times = {
        "build_seconds": "build",
        "setup_seconds": "set-up",
        "seconds_per_sigma": "each σ",
        "batch_field_seconds": "each field",
        "seconds_per_column": "each column",
    }
    parts = [
        f"{times[name]} {markdown.seconds(record[name])}" for name in times if record[name] > 0
    ]
    parts += [f"{name} {record[name]:g}" for name in ("dim", "iterations") if record[name] > 0]
    if "true_error" in record.figures:
        parts.append(f"true error {markdown.error(record['true_error'])}")
    return ", ".join(parts + [f"{name}: {note}" for name, note in record.notes.items()])


def measure(results: Results, small: bool, cases: list[str], names: list[str]) -> bool:
    """Says whether every program ran to its end."""
    machine.keep_to_two_cores()
    bench = Bench(results, small, machine.fastest_correct_kernel())
    results.machine = machine.describe(bench.kernel)
    print(results.machine, flush=True)
    run, start, all_ran = time.strftime("%Y-%m-%d %H:%M:%S"), time.monotonic(), True

    def say(what: str, text: str) -> None:
        print(f"{time.monotonic() - start:5.0f} s  {what:<48} {text}", flush=True)

    for case in cases:
        wanted = [name for name in CASES[case] if name in names]
        if wanted and (reason := bench.write(case).notes.get("failed")):
            say(case, reason)
            all_ran &= reason.startswith("skipped")
            for name in wanted:
                results.replace(case, name, [])
            continue
        for name in wanted:
            records = []
            for record in bench.measure(case, name):
                say(f"{case}: {name} {record.variant}", summary(record))
                records.append(replace(record, case=case, name=name, run=run))
                all_ran &= "failed" not in record.notes
            results.replace(case, name, records)
    return all_ran


def main() -> None:
    arguments = parse_arguments()
    folder = WORK / ("small" if arguments.small else "full")
    folder.mkdir(parents=True, exist_ok=True)
    results = Results(folder / "results.json")
    names = OWN_SIDE if arguments.reuse_peers else arguments.only or [*MEASUREMENTS]
    all_ran = arguments.report or measure(results, arguments.small, arguments.cases, names)

    sections = tables.sections(results)
    print("", *sections.values(), sep="\n\n")
    whole = set(arguments.cases) == set(CASES) and set(names) == set(MEASUREMENTS)
    full_run = whole and all_ran and not (arguments.small or arguments.report)
    page = PAGE if full_run or arguments.write_docs else folder / PAGE.name
    page.write_text(markdown.fill(PAGE, sections))
    (page.parent / "img").mkdir(exist_ok=True)
    plot.draw(results, page.parent / "img" / "performance.png")
    print(f"\nWrote {page} and its plot. The raw results are in {results.path}.")
    if not all_ran:
        raise SystemExit("Some measurements failed; see above.")


main()
