"""Peer: pyMOR's weak greedy. Arguments: case folder, error to reach, training points.

The clock stops at the first basis whose true error is within the tolerance. The greedy then goes
on to the error given, so that dimensions can be compared at the same measured error.
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from pymor.algorithms.greedy import rb_greedy
from pymor.bindings.scipy import ScipySpSolveSolver
from pymor.core.exceptions import ExtensionError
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
from threadpoolctl import threadpool_info, threadpool_limits

from .plan import TOLERANCE

# Every sparse direct solver that pyMOR has for its own matrices. The ordering suits symmetry.
SPARSE_SOLVERS = {
    "SuperLU": ScipySpSolveSolver(permc_spec="MMD_AT_PLUS_A", use_umfpack=False),
    "UMFPACK": ScipySpSolveSolver(use_umfpack=True),
}


def seconds_of(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


class Board:
    """A case without a constant term, as pyMOR objects."""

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
        self.tests = read("sigmas.f64").reshape(-1, s)
        self.training = read("training.f64").reshape(-1, s)
        self.solutions = read("solutions.f64").reshape(-1, n).T.copy()

    def reference_operator(self, solver: str) -> Any:
        matrix = sum(weight * term for weight, term in zip(self.reference, self.terms, strict=True))
        return NumpyMatrixOperator(matrix, solver=SPARSE_SOLVERS[solver])

    def fastest_solvers(self) -> tuple[str, str]:
        """For a snapshot, which needs a new factor, and for further solves with a kept one."""
        first, later = {}, {}
        for name in SPARSE_SOLVERS:
            operator = self.reference_operator(name)
            load = operator.range.from_numpy(self.load)

            def solve(operator: Any = operator, load: Any = load) -> None:
                operator.apply_inverse(load)

            first[name] = seconds_of(solve)
            later[name] = min(seconds_of(solve) for _ in range(3))
        return min(first, key=first.__getitem__), min(later, key=later.__getitem__)

    def reductor(self, snapshot_solver: str, product_solver: str) -> "WatchedReductor":
        s = len(self.terms)
        thetas = [ProjectionParameterFunctional("sigma", s, i) for i in range(s)]
        terms = [NumpyMatrixOperator(term) for term in self.terms]
        operator = LincombOperator(terms, thetas, solver=SPARSE_SOLVERS[snapshot_solver])
        fom = StationaryModel(operator, operator.range.from_numpy(self.load))
        alpha = MinThetaParameterFunctional(thetas, self.reference)
        # Dividing the residual by √α, not α, bounds the error in the energy norm.
        root = GenericParameterFunctional(lambda mu: np.sqrt(alpha(mu)), {"sigma": s})
        product = self.reference_operator(product_solver)
        return WatchedReductor(fom, product, root, self)

    def true_error(self, rom: Any, basis: Any) -> float:
        """The largest relative energy error over the test σ."""
        reduced = np.hstack([rom.solve(rom.parameters.parse(s)).to_numpy() for s in self.tests])
        errors = self.solutions - basis.to_numpy() @ reduced
        energies = sum(
            weights * np.einsum("ij,ij->j", errors, term @ errors)
            for weights, term in zip(self.tests.T, self.terms, strict=True)
        )
        return float(np.sqrt(np.max(energies / (self.load @ self.solutions))))


class WatchedReductor(CoerciveRBReductor):
    """Notes the time and the true error of each basis. Finding that error is not timed."""

    def __init__(self, fom: Any, product: Any, coercivity: Any, board: Board) -> None:
        super().__init__(
            fom, product=product, coercivity_estimator=coercivity, check_orthonormality=False
        )
        self.board = board
        self.reach = 0.0
        self.history: list[tuple[float, float, Any]] = []
        self.start = time.perf_counter()

    def reduce(self, dims: Any = None) -> Any:
        rom = super().reduce(dims)
        paused = time.perf_counter()
        if len(self.bases["RB"]) > 0:
            error = self.board.true_error(rom, self.bases["RB"])
            # Only the first model within the tolerance is needed again, and each is large.
            first = error <= TOLERANCE and all(e > TOLERANCE for _, e, _ in self.history)
            self.history.append((paused - self.start, error, rom if first else None))
        self.start += time.perf_counter() - paused
        return rom

    def extend_basis(self, *arguments: Any, **options: Any) -> None:
        if self.history and self.history[-1][1] <= self.reach:
            raise ExtensionError
        super().extend_basis(*arguments, **options)

    def greedy(self, points: int, reach: float, most: int | None = None) -> None:
        training = [self.fom.parameters.parse(sigma) for sigma in self.board.training[:points]]
        self.reach, self.start = reach, time.perf_counter()
        rb_greedy(self.fom, self, training, max_extensions=most)


def fastest_thread_count(board: Board, solvers: tuple[str, str]) -> int:
    seconds = {}
    for threads in (2, 1):
        with threadpool_limits(threads):
            trial = board.reductor(*solvers)
            trial.greedy(points=20, reach=0.0, most=4)
        seconds[threads] = trial.history[-1][0] - trial.history[0][0]
    return min(seconds, key=seconds.__getitem__)


def print_online_times(reductor: WatchedReductor, rom: Any) -> None:
    mus = [rom.parameters.parse(sigma) for sigma in reductor.board.training[:100]]

    def solve_all(fields: bool) -> None:
        for mu in mus:
            result = rom.compute(solution=True, solution_error_estimate=True, mu=mu)
            if fields:
                reductor.reconstruct(result["solution"])

    print(
        "reduced_solve_seconds", min(seconds_of(lambda: solve_all(False)) for _ in range(3)) / 100
    )
    print("field_seconds", min(seconds_of(lambda: solve_all(True)) for _ in range(3)) / 100)


def main(folder: str, reach: str, points: str) -> None:
    set_log_levels({"pymor": "ERROR"})
    board = Board(Path(folder))
    solvers = board.fastest_solvers()
    threads = fastest_thread_count(board, solvers)
    with threadpool_limits(threads):
        reductor = board.reductor(*solvers)
        reductor.greedy(int(points), float(reach))
        if reductor.history[-1][1] > TOLERANCE:
            raise SystemExit(f"the greedy ended at an error of {reductor.history[-1][1]:.1e}")
        for dim, (seconds, error, rom) in enumerate(reductor.history, start=1):
            print(f"error_at_{dim}", error)
            if rom is not None:
                print(f"dim {dim}\nbuild_seconds {seconds}\ntrue_error {error}")
                print_online_times(reductor, rom)
    print(f"threads {threads}\nsnapshot_solver {solvers[0]}\nproduct_solver {solvers[1]}")
    print("kernels", *sorted({p["architecture"] for p in threadpool_info() if "architecture" in p}))


if __name__ == "__main__":
    main(*sys.argv[1:])
