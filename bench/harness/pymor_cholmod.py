"""CHOLMOD as a solver of pyMOR's, which comes with LU factorisations only."""

from typing import Any

from pymor.solvers.interface import Solver


class CholmodSolver(Solver):
    """Reuses one analysis for every matrix, and the factor while the matrix stays the same."""

    def __init__(self, analysis: Any) -> None:
        self.analysis = analysis
        self._matrix = None
        self._factor: Any = None

    def _solve(self, operator: Any, loads: Any, mu: Any, initial_guess: Any) -> tuple[Any, dict]:
        matrix = operator.assemble(mu).matrix
        if matrix is not self._matrix:
            # The matrix is symmetric, so its rows serve as the columns that CHOLMOD wants.
            columns = matrix if matrix.format == "csc" else matrix.T
            if self._factor is None:
                self._factor = self.analysis.cholesky(columns)
            else:
                self._factor.cholesky_inplace(columns)
            self._matrix = matrix
        return operator.source.from_numpy(self._factor(loads.to_numpy())), {}
