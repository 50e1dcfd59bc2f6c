"""Total time against the number of σ, one panel a case."""

import math
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from .plan import COMPARED_CASES, SOLVERS
from .results import Record, Results

COUNTS = [10 ** (step / 20) for step in range(101)]
PEERS = SOLVERS | {"condensation": "static condensation"}
COLOURS = dict(zip(PEERS, ("#0072b2", "#56b4e9", "#009e73", "#e69f00", "#d55e00"), strict=True))
COLUMNS = 3


def _totals(record: Record, once: str, each: str) -> list[float]:
    return [record[once] + count * record[each] for count in COUNTS]


def _draw_case(axes: Any, results: Results, case: str) -> None:
    for name, label in PEERS.items():
        curves = [
            _totals(record, "setup_seconds", "seconds_per_sigma")
            for record in results.variants(case, [name])
            if record.accurate
        ]
        if curves:
            lowest = [min(times) for times in zip(*curves, strict=True)]
            axes.plot(COUNTS, lowest, color=COLOURS[name], label=label)
    pymor, ours = results.get(case, "pymor"), results.get(case)
    if "field_seconds" in pymor.figures:
        totals = _totals(pymor, "build_seconds", "field_seconds")
        axes.plot(COUNTS, totals, color="#cc79a7", label="pyMOR, fields")
    for figure, style, label in (("batch_field", "-", "fields"), ("output", "--", "outputs")):
        totals = _totals(ours, "build_seconds", f"{figure}_seconds")
        axes.plot(COUNTS, totals, style, color="black", linewidth=2, label=f"ckrylov, {label}")
    even = results.break_even(case, "batch_field_seconds")
    if math.isfinite(even):
        axes.axvline(
            even, color="grey", linestyle=":", label="break-even for fields, condensation aside"
        )
    title = f"{case} (ckrylov: {ours.mishap})" if ours.mishap else case
    axes.set(xscale="log", yscale="log", xlim=(COUNTS[0], COUNTS[-1]))
    axes.set_title(title, fontsize="medium")
    axes.set(xlabel="number of σ", ylabel="total seconds")
    axes.grid(alpha=0.25)


def draw(results: Results, path: Path) -> None:
    cases = [case for case in results.cases() if case in COMPARED_CASES]
    rows = max(1, math.ceil(len(cases) / COLUMNS))
    figure = Figure(figsize=(3.8 * COLUMNS, 3.0 * rows + 0.8), layout="constrained")
    legend: dict[str, Any] = {}
    for position, case in enumerate(cases, start=1):
        axes = figure.add_subplot(rows, COLUMNS, position)
        _draw_case(axes, results, case)
        lines, labels = axes.get_legend_handles_labels()
        legend.update(zip(labels, lines, strict=True))
    figure.legend(
        legend.values(), legend.keys(), loc="outside lower center", ncols=COLUMNS, frameon=False
    )
    figure.savefig(path, dpi=100)
