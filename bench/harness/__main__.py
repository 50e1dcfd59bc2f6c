"""Measures ckrylov beside its peers. A full run rewrites the figures of docs/performance.md.

Results are stored by case as they come. A run of some cases or measurements keeps the stored
results of the rest. The manual takes a case only from one whole run of it, at full size.
"""

import argparse
import time
from dataclasses import replace

from . import machine, markdown, report, tables, targets
from .measure import Bench
from .plan import (
    CASES,
    DEFAULT_CASES,
    MEASUREMENTS,
    OTHER_BUILDS,
    PUBLISHED,
    SMALL_SCALE,
    Settings,
)
from .results import ABOUT, Record, Results

OWN_SIDE = ["ckrylov", *OTHER_BUILDS, "product", "loop", "runs"]


def positive(text: str) -> float:
    if not 0 < float(text) < float("inf"):
        raise ValueError
    return float(text)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("scripts/bench", description=__doc__)
    add = parser.add_argument
    size = parser.add_mutually_exclusive_group().add_argument
    size("--scale", type=positive, default=1, help="about this many times the unknowns")
    size("--small", action="store_true", help=f"short for --scale {SMALL_SCALE}")
    named = f"default: {' '.join(DEFAULT_CASES)}; further: "
    named += " ".join(case for case in CASES if case not in DEFAULT_CASES)
    add("--cases", nargs="+", choices=CASES, metavar="CASE", help=named)
    which = parser.add_mutually_exclusive_group().add_argument
    which("--only", nargs="+", choices=MEASUREMENTS, metavar="NAME", help="measure: %(choices)s")
    which("--reuse-peers", action="store_true", help="short for --only " + " ".join(OWN_SIDE))
    which("--report", action="store_true", help="measure nothing; report the stored results")
    which("--prepare", action="store_true", help="only generate the cases and exact solutions")
    build = "seconds for a build (pyMOR 3 times that, runs 6); default 400, or 10 with --small"
    add("--time-limit", type=positive, metavar="S", help=build)
    solver = "seconds for one configuration of another peer, set-up included; default 60"
    add("--solver-limit", type=positive, default=60, metavar="S", help=solver)
    add("--write-docs", action="store_true", help="put the cases into the manual after any run")
    arguments = parser.parse_args()
    if arguments.small:
        arguments.scale = SMALL_SCALE
    arguments.time_limit = arguments.time_limit or (10 if arguments.small else 400)
    if arguments.scale != 1 and arguments.write_docs:
        parser.error("only figures at full size belong in the manual")
    return arguments


def summary(record: Record) -> str:
    if "failed" in record.notes:
        return "FAILED: " + record.notes["failed"]
    times = {
        "build_seconds": "build",
        "setup_seconds": "set-up",
        "seconds_per_sigma": "each σ",
        "batch_field_seconds": "each field",
        "seconds_after_300": "the walk",
        "seconds_per_column": "each column",
    }
    parts = [
        f"{times[name]} {markdown.seconds(record[name])}" for name in times if record[name] > 0
    ]
    parts += [f"{name} {record[name]:g}" for name in ("n", "dim", "iterations") if record[name] > 0]
    if "true_error" in record.figures:
        parts.append(f"true error {markdown.error(record['true_error'])}")
    return ", ".join(parts + [f"{name}: {note}" for name, note in record.notes.items()])


class Run:
    """One call of the benchmark."""

    def __init__(self, settings: Settings, results: Results) -> None:
        machine.keep_to_two_cores()
        self.settings, self.results = settings, results
        self.kernel = machine.fastest_correct_kernel()
        self.conditions = machine.describe(self.kernel)
        self.stamp, self.start = time.strftime("%Y-%m-%d %H:%M:%S"), time.monotonic()
        self.all_ran = True
        print(self.conditions, flush=True)

    def _note(self, record: Record, case: str, name: str) -> Record:
        what = f"{case}: {name} {record.variant}"
        print(f"{time.monotonic() - self.start:5.0f} s  {what:<48} {summary(record)}", flush=True)
        # Absent public data is no failure.
        self.all_ran &= record.notes.get("failed", "skipped").startswith("skipped")
        return replace(record, case=case, name=name, run=self.stamp)

    def measure(self, case: str, names: list[str]) -> None:
        """Without names, only prepares the case."""
        bench = Bench(case, self.settings, self.results, self.kernel)
        about = self._note(bench.prepare(), case, ABOUT)
        if about.mishap or not names:
            return
        about.notes["conditions"] = self.conditions
        self.results.replace(case, ABOUT, [about])
        for name in names:
            self.results.replace(case, name, [])
        for name in names:
            self.results.replace(
                case, name, [self._note(r, case, name) for r in bench.measure(name)]
            )


def main() -> None:
    arguments = parse_arguments()
    budget = min(1, max(0.01, arguments.scale))
    settings = Settings(arguments.scale, arguments.time_limit, arguments.solver_limit, budget)
    results, published = Results(settings.folder / "results"), Results(PUBLISHED)
    cases = arguments.cases or [*DEFAULT_CASES]
    names = OWN_SIDE if arguments.reuse_peers else arguments.only or MEASUREMENTS
    all_ran = True
    if not arguments.report:
        run = Run(settings, results)
        for case in cases:
            if wanted := [name for name in CASES[case] if name in names]:
                run.measure(case, [] if arguments.prepare else wanted)
        all_ran = run.all_ran

    if not arguments.prepare:
        full_size = settings.scale == 1
        aims = targets.report(results, published if full_size else None)
        print("", *tables.sections(results).values(), aims, "", sep="\n\n")
        settings.folder.mkdir(parents=True, exist_ok=True)
        report.write(results, settings.folder)
        whole = set(cases) >= set(DEFAULT_CASES) and set(names) == set(MEASUREMENTS)
        if arguments.write_docs or (whole and full_size and all_ran and not arguments.report):
            report.publish(results, cases, published)
    if not all_ran:
        raise SystemExit("Some measurements failed; see above.")


main()
