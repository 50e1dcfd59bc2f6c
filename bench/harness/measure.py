"""Takes each kind of measurement, in every configuration worth trying."""

import math
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from .plan import OTHER_BUILDS, RUST_PROGRAM, THREE_DIMENSIONAL, TOLERANCE, WORK
from .processes import Command, environment, run, run_side_by_side
from .results import Record, Results

# Two processes side by side start this many test σ apart; the σ come in threes by kind.
SECOND_START = 1

# A build is repeated until it has run this often, or for this long in all.
MOST_BUILDS = 4
REPEAT_SECONDS = 40


def boomeramg_options(three_dimensional: bool, aggressive: bool) -> list[str]:
    settings = {
        "coarsen_type": "HMIS",
        "interp_type": "ext+i",
        "P_max": "4",
        "strong_threshold": "0.5" if three_dimensional else "0.25",
        "agg_nl": "1" if aggressive else "0",
        # A forward sweep down and a backward one up: symmetric at half the default's cost.
        "relax_type_down": "SOR/Jacobi",
        "relax_type_up": "backward-SOR/Jacobi",
        "no_CF": "1",
    }
    return [word for k, v in settings.items() for word in (f"-pc_hypre_boomeramg_{k}", v)]


@dataclass
class Bench:
    results: Results
    small: bool
    kernel: str

    @property
    def budget(self) -> str:
        """The seconds after which a measurement stops repeating."""
        return "0.01" if self.small else "0.5"

    def folder(self, case: str) -> Path:
        return self.results.path.parent / case

    def rust(self, verb: str, case: str, *options: str) -> Command:
        size = ["--small"] if self.small else []
        return [RUST_PROGRAM, verb, case, "--budget", self.budget, *size, *options]

    def write(self, case: str) -> Record:
        """Writes the case and its exact solutions, unless an earlier run has."""
        return run(self.rust("write", case, "--errors"), environment(2))

    def measure(self, case: str, name: str) -> Iterator[Record]:
        if name == "ckrylov":
            online = () if case.startswith("growth") else ("--online",)
            yield self._build(case, (), online)
        elif name in OTHER_BUILDS:
            yield self._build(case, OTHER_BUILDS[name], ())
        elif name == "product":
            yield self._product(case)
        elif name == "pymor":
            yield self._pymor(case)
        elif name == "boomeramg":
            yield from self._boomeramg(case)
        elif name == "faer":
            yield from self._both_ways(
                lambda cores, first: self.rust("faer", case, "--threads", cores, "--first", first)
            )
        else:
            program = WORK / "peers" / name.replace("-", "_")
            yield from self._both_ways(
                lambda _, first: [program, self.folder(case), first, self.budget]
            )

    def _build(self, case: str, options: tuple[str, ...], extras: tuple[str, ...]) -> Record:
        """The fastest of a few builds, each in a fresh process. They give the same model."""
        record = run(self.rust("build", case, "--errors", *options, *extras), environment(2))
        spent = record["build_seconds"]
        for _ in range(MOST_BUILDS - 1):
            if not spent < REPEAT_SECONDS:
                break
            again = run(self.rust("build", case, *options), environment(2))
            spent += again["build_seconds"]
            if again["build_seconds"] < record["build_seconds"]:
                record = replace(record, figures=record.figures | again.figures)
        return record

    def _both_ways(
        self, command: Callable[[str, str], Command], ranks: bool = False
    ) -> Iterator[Record]:
        """Spends the two cores on one solver, then on two. `command` takes cores and first σ."""
        together = run(command("2", "0"), environment(1 if ranks else 2, self.kernel))
        yield replace(together, variant="2 ranks" if ranks else "2 threads")
        commands = [command("1", str(first)) for first in (0, SECOND_START)]
        yield replace(run_side_by_side(commands, environment(1, self.kernel)), variant="2 at once")

    def _boomeramg(self, case: str) -> Iterator[Record]:
        for variant, aggressive in (("", False), (", aggressive", True)):
            options = boomeramg_options(case in THREE_DIMENSIONAL, aggressive)

            def command(cores: str, first: str, options: list[str] = options) -> Command:
                launcher = ["mpiexec", "-n", cores] if cores != "1" else []
                program = WORK / "peers" / "boomeramg"
                return [*launcher, program, self.folder(case), first, self.budget, *options]

            for record in self._both_ways(command, ranks=True):
                yield replace(record, variant=record.variant + variant)

    def _product(self, case: str) -> Record:
        ours = self.results.get(case)
        if math.isnan(ours["batch"]):
            return Record("", "", notes={"failed": "needs ckrylov's result for its shape"})
        shape = [str(int(ours[figure])) for figure in ("n", "dim", "batch")]
        return run([WORK / "peers" / "product", *shape], environment(2, self.kernel))

    def _pymor(self, case: str) -> Record:
        # Going a little further lets a later build of ckrylov be compared with this result too.
        ours = self.results.get(case)["true_error"]
        reach = 0.5 * ours if ours <= TOLERANCE else 0.1 * TOLERANCE
        training = "100" if self.small else "1000"
        arguments = [str(self.folder(case)), str(reach), training]
        command = [sys.executable, "-m", "harness.pymor_peer", *arguments]
        return run(command, environment(2, self.kernel))
