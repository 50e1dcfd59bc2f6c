"""Takes each kind of measurement, in every configuration worth trying."""

import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from statistics import mean

from .plan import (
    CASES,
    COMPARED_CASES,
    IN_A_LOOP,
    OTHER_BUILDS,
    OUTPUT_BUILDS,
    PEERS,
    RUST_PROGRAM,
    THREE_DIMENSIONAL,
    TOLERANCE,
    Settings,
)
from .processes import Command, environment, run, run_side_by_side
from .recipes import RECIPES
from .results import ABOUT, Record, Results

# Two processes side by side start this many test σ apart; the σ come in threes by kind.
SECOND_START = 3

# A build is repeated until it has run this often, or for this many budgets in all.
MOST_BUILDS = 3
BUILD_BUDGETS = 10

# A comparison with pyMOR needs its whole build, so it gets this many times the limit.
PYMOR_LIMITS = 3
# A build for runs in time competes with peers that take many minutes for each run.
RUNS_LIMITS = 6

# A walk is stopped after this many times a solver's limit, and the rest of it is scaled.
WALK_LIMITS = 2

# Two threads in one solver cannot close a wider gap than this to the best solver.
WITHIN_REACH = 2

# The time, beyond its limit, that a build's process gets for checking and timing the model.
AFTERWARDS_SECONDS = 600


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
    """Measures one case."""

    case: str
    settings: Settings
    results: Results
    kernel: str

    @property
    def folder(self) -> str:
        return str(self.settings.folder / self.case)

    @property
    def budget(self) -> str:
        return str(self.settings.budget)

    def prepare(self) -> Record:
        """Writes the case and its exact solutions, unless an earlier run has. Gives its sizes."""
        if self.case in RECIPES:
            arguments = [self.case, str(self.settings.scale), self.folder]
            meshed = run([sys.executable, "-m", "harness.assembly", *arguments], environment(1))
            if meshed.mishap:
                return meshed
        return run(self._rust("write", "--errors"), environment(2))

    def measure(self, name: str) -> Iterator[Record]:
        if name == "ckrylov":
            online = ["--online"] if self.case in COMPARED_CASES else []
            limits = ["--limits"] if "product" in CASES[self.case] else []
            yield self._build((), [*online, *limits])
        elif name in OTHER_BUILDS:
            yield self._other_build(name)
        elif name == "product":
            yield self._product()
        elif name == "pymor":
            yield self._pymor()
        elif name == "condensation":
            yield self._condensation()
        elif name in IN_A_LOOP:
            yield self._walk("ckrylov_loop" if name == "loop" else name)
        elif name == "runs":
            yield self._runs()
        elif name == "stepping":
            yield self._stepping()
        else:
            yield from self._solver(name)

    def _rust(self, verb: str, *options: str) -> Command:
        common = ["--scale", f"{self.settings.scale:g}", "--budget", self.budget]
        return [RUST_PROGRAM, verb, self.case, *common, *options]

    def _build(self, options: tuple[str, ...], extras: list[str], threads: int = 2) -> Record:
        """The mean of a few builds, each in a fresh process. They give the same model."""
        limit = self.settings.time_limit * 2 / threads

        def build(*more: str) -> Record:
            command = self._rust("build", "--time-limit", str(limit), *options, *more)
            return run(command, environment(2), limit + AFTERWARDS_SECONDS)

        record = build("--errors", *extras)
        if record.mishap:
            return record
        times = [record["build_seconds"]]
        while len(times) < MOST_BUILDS and sum(times) < BUILD_BUDGETS * self.settings.budget:
            again = build()
            if again.mishap:
                return again
            times.append(again["build_seconds"])
        record.figures |= {"build_seconds": mean(times), "builds": len(times)}
        return record

    def _other_build(self, name: str) -> Record:
        if name != "one-thread":
            return self._build(OTHER_BUILDS[name], ["--online"] if name in OUTPUT_BUILDS else [])
        if self.results.get(self.case).mishap:
            return Record(notes={"unfinished": "not tried"})
        return self._build(OTHER_BUILDS[name], [], threads=1)

    def _solver(self, name: str) -> Iterator[Record]:
        """Spends the two cores on two solvers and then, where that might win, on one."""
        configurations: dict[str, list[str]] = {"": []}
        if name == "boomeramg":
            solid = self.case in THREE_DIMENSIONAL
            configurations = {
                ", aggressive": boomeramg_options(solid, aggressive=True),
                "": boomeramg_options(solid, aggressive=False),
            }
        limit, times = self.settings.solver_limit, {}
        for label, options in configurations.items():
            commands = [self._peer(name, 1, first, options) for first in (0, SECOND_START)]
            record = run_side_by_side(commands, environment(1, self.kernel), limit)
            if record.accurate:
                times[label] = record["seconds_per_sigma"]
            yield replace(record, variant=f"2 at once{label}")
        best = self.results.best(self.case)["seconds_per_sigma"]
        if times and not min(times.values()) > WITHIN_REACH * best:
            label, ranks = min(times, key=times.__getitem__), name == "boomeramg"
            command = self._peer(name, 2, 0, configurations[label])
            record = run(command, environment(1 if ranks else 2, self.kernel), limit)
            yield replace(record, variant=f"2 {'ranks' if ranks else 'threads'}{label}")

    def _peer(self, name: str, cores: int, first: int, options: list[str]) -> Command:
        command = [str(PEERS / name.replace("-", "_")), self.folder, str(first), self.budget]
        if name == "faer":
            return [*command, str(cores)]
        launcher = ["mpiexec", "-n", str(cores)] if name == "boomeramg" and cores > 1 else []
        return [*launcher, *command, *options]

    def _condensation(self) -> Record:
        # The peer's own two threads each call a serial BLAS.
        own_threads = {"OMP_THREAD_LIMIT": "2", "OMP_NUM_THREADS": "2"}
        settings = environment(1, self.kernel) | own_threads
        return run(self._peer("condensation", 2, 0, []), settings, self.settings.solver_limit)

    def _walk(self, program: str) -> Record:
        limit = WALK_LIMITS * self.settings.solver_limit
        command: Command = [PEERS / program, self.folder, "0", str(limit)]
        return run(command, environment(2, self.kernel), limit + AFTERWARDS_SECONDS)

    def _runs(self) -> Record:
        limit = RUNS_LIMITS * self.settings.time_limit + self.settings.solver_limit
        return run(self._peer("ckrylov-runs", 2, 0, []), environment(2, self.kernel), limit)

    def _stepping(self) -> Record:
        """Two runs at once, at a uniform and a log-uniform σ: a solve gains little from threads."""
        commands = [self._peer("stepping", 1, first, []) for first in (0, 1)]
        settings = environment(1, self.kernel)
        return run_side_by_side(commands, settings, AFTERWARDS_SECONDS)

    def _product(self) -> Record:
        ours = self.results.get(self.case)
        if math.isnan(ours["batch"]):
            return Record(notes={"unfinished": "no model to take the shape from"})
        n = self.results.get(self.case, ABOUT)["n"]
        shape = [str(int(size)) for size in (n, ours["columns"], ours["batch"])]
        return run([PEERS / "product", *shape, self.budget], environment(2, self.kernel))

    def _pymor(self) -> Record:
        ours = self.results.get(self.case)["true_error"]
        limit = PYMOR_LIMITS * self.settings.time_limit
        goal = TOLERANCE if math.isnan(ours) else ours
        arguments = [self.folder, str(goal), str(limit), self.budget]
        command = [sys.executable, "-m", "harness.pymor_peer", *arguments]
        return run(command, environment(2, self.kernel), limit + AFTERWARDS_SECONDS)
