"""Runs the PETSc demo on 1 and 2 ranks. At the default grid it rewrites docs/distributed.md."""

import argparse
import re
import subprocess
from statistics import mean

from . import machine, markdown
from .markdown import error, number, seconds
from .measure import boomeramg_options
from .plan import ROOT
from .processes import environment

PAGE = ROOT / "docs" / "distributed.md"
GRID, PARAMS, CONTRAST, CHECKS = 100, 2, 3.0, 4


def run_demo(demo: str, ranks: int, problem: list[str]) -> str:
    """Shows the demo's output as it comes, and returns it."""
    command = ["mpiexec", "-n", str(ranks), demo, *problem]
    command += ["-checks", str(CHECKS), "-pc_type", "hypre"]
    command += boomeramg_options(three_dimensional=True, aggressive=True)
    lines = []
    with subprocess.Popen(command, env=environment(1), stdout=subprocess.PIPE, text=True) as job:
        for line in job.stdout or ():
            print(line, end="", flush=True)
            lines.append(line)
    if job.returncode != 0:
        raise SystemExit(f"the demo failed on {ranks} ranks")
    return "".join(lines)


def column(output: str) -> dict[str, str]:
    def figures(pattern: str) -> list[float]:
        found = [float(text) for text in re.findall(pattern.replace("#", r"([\d.e+-]+)"), output)]
        if not found:
            raise SystemExit(f"the demo printed nothing like '{pattern}'")
        return found

    def each(pattern: str, unit: str = "") -> str:
        return "; ".join(number(value) + unit for value in figures(pattern))

    return {
        "Rows of each rank": each("# rows"),
        "Build time of each rank": each("build # s", " s"),
        "Peak memory of each rank": each("peak memory # MB", " MB"),
        "The same before the build": each("# MB before", " MB"),
        "Basis vectors": each("Basis: # vectors"),
        "Preconditioner set-ups": each("# set-ups"),
        "Solves": each("# solves"),
        "CG iterations in them": each("# iterations"),
        "Products of a term and a vector": each("# applies"),
        "Reductions, without those of CG": each("# reductions"),
        "A field from the model, with its bound": seconds(mean(figures("model # s"))),
        "A PETSc solve to 1e-9, with its set-up": seconds(mean(figures("PETSc # s"))),
        f"Largest error against {CHECKS} such solves": error(figures("own solves: #")[0]),
    }


def main() -> None:
    parser = argparse.ArgumentParser("scripts/bench-mpi", description=__doc__)
    parser.add_argument("demo", help=argparse.SUPPRESS)
    parser.add_argument("--grid", type=int, default=GRID, help="unknowns along an edge")
    parser.add_argument("--params", type=int, default=PARAMS, help="number of parameters")
    parser.add_argument("--contrast", type=float, default=CONTRAST, help="each σ's upper end")
    arguments = parser.parse_args()
    grid, params, contrast = arguments.grid, arguments.params, arguments.contrast
    problem = ["-grid", str(grid), "-params", str(params), "-contrast", str(contrast)]

    machine.keep_to_two_cores()
    one, two = (column(run_demo(arguments.demo, ranks, problem)) for ranks in (1, 2))
    table = markdown.table(["", "1 rank", "2 ranks"], ([row, one[row], two[row]] for row in one))
    section = (
        f"{grid**3:,} unknowns and σ in [1, {contrast:g}]^{params}, on "
        f"{machine.describe_hardware()}, with {machine.describe_petsc()}.\n\n{table}"
    )
    print(f"\n{section}")
    page = markdown.fill(PAGE, {"measured": section})
    if grid == GRID:
        PAGE.write_text(page)
        print(f"\nWrote {PAGE}.")


if __name__ == "__main__":
    main()
