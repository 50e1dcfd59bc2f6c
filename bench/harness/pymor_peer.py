"""Peer: pyMOR's weak greedy. Arguments: case folder, true error to reach, time limit, budget."""

import math
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from pymor.algorithms.greedy import rb_greedy
from pymor.core.logger import set_log_levels
from pymor.models.basic import StationaryModel
from pymor.operators.constructions import LincombOperator
from pymor.operators.numpy import NumpyMatrixOperator
from pymor.parameters.functionals import (
    GenericParameterFunctional,
    MinThetaParameterFunctional,
    ProjectionParameterFunctional,
)
from pymor.reductors.coercive import CoerciveRBReductor
from scipy.sparse import csr_matrix
from sksparse.cholmod import analyze
from threadpoolctl import threadpool_limits

from .plan import TOLERANCE
from .pymor_cholmod import CholmodSolver

# Each step of the greedy sweeps the training set, so a larger one than it needs only slows it.
TRAINING_POINTS_PER_PARAMETER = 100


class Case:
    """A case without a constant term."""

    def __init__(self, folder: Path) -> None:
        def read(name: str) -> Any:
            return np.fromfile(folder / name, np.int32 if name.endswith("i32") else np.float64)

        self.load, self.reference = read("load.f64"), read("reference.f64")
        n, s = len(self.load), len(self.reference)
        parts = ("values.f64", "columns.i32", "row_ptr.i32")
        self.terms = [
            csr_matrix(tuple(read(f"term{i}.{part}") for part in parts), (n, n))
            for i in range(1, s + 1)
        ]
        columns = read("pattern.columns.i32")
        self.pattern = csr_matrix((np.ones(len(columns)), columns, read("pattern.row_ptr.i32")))
        self.tests = read("sigmas.f64").reshape(-1, s)
        # A repeated corner would only cost time.
        drawn = dict.fromkeys(map(tuple, read("training.f64").reshape(-1, s)))
        self.training = np.array(list(drawn))[: TRAINING_POINTS_PER_PARAMETER * s]
        self.solutions = read("solutions.f64").reshape(-1, n).T.copy()

    def true_error(self, rom: Any, basis: Any) -> float:
        """The largest relative energy error over the test σ."""
        reduced = np.hstack([rom.solve(rom.parameters.parse(s)).to_numpy() for s in self.tests])
        errors = self.solutions - basis.to_numpy() @ reduced
        energies = sum(
            weights * np.einsum("ij,ij->j", errors, term @ errors)
            for weights, term in zip(self.tests.T, self.terms, strict=True)
        )
        return float(np.sqrt(np.max(energies / (self.load @ self.solutions))))


@dataclass
class Step:
    seconds: float
    error: float


class GreedyEnded(Exception):
    """Leaves the greedy at once, before it spends anything on a further step."""


class WatchedReductor(CoerciveRBReductor):
    """Notes the time and the true error of each basis. Finding that error is not timed."""

    def __init__(self, case: Case, is_last: Callable[[Step], bool]) -> None:
        self.start = time.perf_counter()
        s, analysis = len(case.terms), analyze(case.pattern.T)
        thetas = [ProjectionParameterFunctional("sigma", s, i) for i in range(s)]
        terms = [NumpyMatrixOperator(term) for term in case.terms]
        operator = LincombOperator(terms, thetas, solver=CholmodSolver(analysis))
        alpha = MinThetaParameterFunctional(thetas, case.reference)
        # Dividing the residual by √α, not α, bounds the error in the energy norm.
        root = GenericParameterFunctional(lambda mu: np.sqrt(alpha(mu)), {"sigma": s})
        reference = sum(w * term for w, term in zip(case.reference, case.terms, strict=True))
        super().__init__(
            StationaryModel(operator, operator.range.from_numpy(case.load)),
            product=NumpyMatrixOperator(reference, solver=CholmodSolver(analysis)),
            coercivity_estimator=root,
            check_orthonormality=False,
        )
        self.case, self.is_last = case, is_last
        self.steps: list[Step] = []
        self.rom: Any = None

    def reduce(self, dims: Any = None) -> Any:
        self.rom = super().reduce(dims)
        paused = time.perf_counter()
        if len(self.bases["RB"]) > 0:
            error = self.case.true_error(self.rom, self.bases["RB"])
            self.steps.append(Step(paused - self.start, error))
            if self.is_last(self.steps[-1]):
                raise GreedyEnded
        self.start += time.perf_counter() - paused
        return self.rom


def greedy(case: Case, is_last: Callable[[Step], bool], most: int | None = None) -> WatchedReductor:
    reductor = WatchedReductor(case, is_last)
    training = [reductor.fom.parameters.parse(sigma) for sigma in case.training]
    try:
        rb_greedy(reductor.fom, reductor, training, max_extensions=most)
    except GreedyEnded:
        pass
    return reductor


def fastest_thread_count(case: Case) -> int:
    seconds = {}
    for threads in (2, 1):
        with threadpool_limits(threads):
            first, *_, last = greedy(case, lambda _: False, most=3).steps
        seconds[threads] = last.seconds - first.seconds
    return min(seconds, key=seconds.__getitem__)


def online_seconds(reductor: WatchedReductor, fields: bool, budget: float) -> float:
    rom = reductor.rom
    mus = cycle([rom.parameters.parse(sigma) for sigma in reductor.case.training])
    start, calls = time.perf_counter(), 0
    while calls == 0 or time.perf_counter() - start < budget:
        result = rom.compute(solution=True, solution_error_estimate=True, mu=next(mus))
        if fields:
            reductor.reconstruct(result["solution"])
        calls += 1
    return (time.perf_counter() - start) / calls


def main(folder: str, goal: float, time_limit: float, budget: float) -> None:
    set_log_levels({"pymor": "ERROR"})
    case = Case(Path(folder))
    threads = fastest_thread_count(case)
    with threadpool_limits(threads):
        reductor = greedy(case, lambda step: step.error <= goal or step.seconds > time_limit)
        steps, last = reductor.steps, reductor.steps[-1]
        within = next((step.seconds for step in steps if step.error <= TOLERANCE), math.nan)
        print(f"threads {threads}\ndim {len(steps)}\ntrue_error {last.error}")
        print("tolerance_seconds", within)
        if last.error <= goal:
            print("build_seconds", last.seconds)
            print("reduced_solve_seconds", online_seconds(reductor, False, budget))
            print("field_seconds", online_seconds(reductor, True, budget))
        elif last.seconds > time_limit:
            print(f"unfinished not finished in {time_limit:g} s")
        else:
            print(f"unfinished stalled at {last.seconds:.0f} s")


if __name__ == "__main__":
    main(sys.argv[1], *map(float, sys.argv[2:]))
