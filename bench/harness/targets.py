"""The ratios that ckrylov is held to."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from .plan import COMPARED_CASES, DIRECT_SOLVERS, PYMOR_CASES
from .results import Record, Results


@dataclass
class Target:
    measure: str
    case: str
    value: float
    at_least: float = -math.inf
    at_most: float = math.inf

    @property
    def met(self) -> bool:
        return self.at_least <= self.value <= self.at_most


def pymor_dimension(pymor: Record, error: float) -> float:
    """The first of pyMOR's bases that is as accurate as `error`."""
    dim = 1
    while pymor[f"error_at_{dim}"] > error:
        dim += 1
    return dim if pymor[f"error_at_{dim}"] <= error else math.nan


def _against_solvers(results: Results) -> Iterator[Target]:
    solves = results.get("board")["build_seconds"] / results.best("board")["seconds_per_sigma"]
    yield Target("Build, in solves of the best solver", "board", solves, at_most=25)
    direct = results.best("cube", DIRECT_SOLVERS)["seconds_per_sigma"]
    solves = results.get("cube")["build_seconds"] / direct
    yield Target("Build, in direct solves", "cube", solves, at_most=6)

    for case in ("board", "cube"):
        ours, best = results.get(case), results.best(case)["seconds_per_sigma"]
        field = ours["batch_field_seconds"]
        # In this order min gives NaN where OpenBLAS was not measured.
        product = min(
            results.get(case, "product")["seconds_per_column"], ours["faer_product_seconds"]
        )
        bandwidth = ours["single_field_bytes_per_second"] / ours["bandwidth_1_threads"]
        for measure, value, least in (
            ("Field in a batch, speed over the best solver", best / field, 100),
            ("Field in a batch, speed over a bare product", product / field, 0.75),
            ("Field for one σ, share of the memory bandwidth", bandwidth, 0.75),
            ("Output, speed over the best solver", best / ours["output_seconds"], 1000),
        ):
            yield Target(measure, case, value, at_least=least)


def _against_pymor(results: Results) -> Iterator[Target]:
    for case in PYMOR_CASES:
        ours, pymor = results.get(case), results.get(case, "pymor")
        for measure, figure, least in (
            ("Build, speed over pyMOR", "build_seconds", 50),
            ("Reduced solve, speed over pyMOR", "reduced_solve_seconds", 10),
        ):
            yield Target(measure, case, pymor[figure] / ours[figure], at_least=least)
        ratio = ours["dim"] / pymor_dimension(pymor, ours["true_error"])
        yield Target("Dimension over pyMOR's at the same error", case, ratio, at_most=1.3)


def _scaling(results: Results) -> Iterator[Target]:
    for case in COMPARED_CASES:
        ratio = results.get(case)["peak_over_allowed"]
        yield Target("Peak memory over inputs + factor + 2.5 × basis", case, ratio, at_most=1)
    for case in ("board", "cube"):
        one, two = results.get(case, "one-thread"), results.get(case)
        ratio = one["build_seconds"] / two["build_seconds"]
        yield Target("Build, speed on 2 threads over 1", case, ratio, at_least=1.6)
    small, large = results.get("growth-100k"), results.get("growth-1m")
    for measure, figure in (("Time", "build_seconds"), ("Memory", "peak_bytes")):
        before, after = (r[figure] / (r["dim"] * r["n"]) for r in (small, large))
        yield Target(f"{measure} a vector, growth over n's", "growth", after / before, at_most=1.4)


def targets(results: Results) -> list[Target]:
    found = [*_against_solvers(results), *_against_pymor(results), *_scaling(results)]
    order = [target.measure for target in found]
    return sorted(found, key=lambda target: order.index(target.measure))
