"""Draws the paper's seven result figures, and error against dimension."""

import argparse
import io
import math
from pathlib import Path

from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from measurements import Row, column, group, read
from PIL import Image

CUTOFF = 1e-7
ERROR = "relative energy error"
WORST_ERROR = f"largest {ERROR}"
# Below this the builders do not tell a singular value from 0.
ROUNDING_LEVEL = 1e-13
# Open markers of different sizes keep curves that coincide visible.
MARKERS = [("o", 7), ("s", 5), ("^", 4), ("x", 4)]


def panels(titles: list[str], x_label: str, y_label: str) -> tuple[Figure, list[Axes]]:
    """One row of panels that share a logarithmic y axis."""
    width = 4.4 if len(titles) == 1 else min(4.2 * len(titles), 11)
    figure = Figure(figsize=(width, 3.3), layout="constrained")
    row = list(figure.subplots(1, len(titles), sharey=True, squeeze=False)[0])
    for axes, title in zip(row, titles, strict=True):
        axes.set(title=title, xlabel=x_label, yscale="log")
    row[0].set_ylabel(y_label)
    return figure, row


def guide(axes: Axes, x: list[float], y: list[float], label: str) -> None:
    axes.plot(x, y, color="0.4", linestyle="--", linewidth=1, label=label)


def error_curves(axes: Axes, rows: list[Row], x_field: str, by: str) -> None:
    for (marker, size), (label, curve) in zip(MARKERS, group(rows, by).items(), strict=False):
        x, errors = column(curve, x_field), column(curve, "error")
        axes.plot(
            x, errors, marker=marker, markersize=size, fillstyle="none", linewidth=1, label=label
        )


def conjugate_gradient_bound(axes: Axes, rows: list[Row], condition: float) -> None:
    orders = sorted(set(column(rows, "order")))
    rate = (math.sqrt(condition) - 1) / (math.sqrt(condition) + 1)
    guide(axes, orders, [2 * rate**order for order in orders], f"CG bound, κ = {condition:.3g}")


def board_orders(rows: list[Row]) -> Figure:
    methods = group(rows, "method")
    figure, row = panels(list(methods), "order j", WORST_ERROR)
    for axes, measured in zip(row, methods.values(), strict=True):
        error_curves(axes, measured, "order", by="problem")
        conjugate_gradient_bound(axes, measured, condition=20)
    row[0].legend()
    return figure


def hole_orders(rows: list[Row]) -> Figure:
    figure, (axes,) = panels(["hole, l = 0.1"], "order j", ERROR)
    error_curves(axes, rows, "order", by="method")
    conjugate_gradient_bound(axes, rows, condition=1 / 0.7**2)
    axes.legend()
    return figure


def contrast(rows: list[Row]) -> Figure:
    boards = group(rows, "problem")
    titles = [f"{board}, CK1, j = 5" for board in boards]
    figure, row = panels(titles, r"$\sigma_\max / \sigma_\min$", ERROR)
    for axes, measured in zip(row, boards.values(), strict=True):
        axes.plot(column(measured, "contrast"), column(measured, "error"), ".")
    return figure


def singular_values(rows: list[Row]) -> Figure:
    problems = group([row for row in rows if float(row["value"]) > ROUNDING_LEVEL], "problem")
    figure, row = panels([f"{name}, CK1" for name in problems], "index", "singular value")
    for axes, measured in zip(row, problems.values(), strict=True):
        for level, values in group(measured, "level").items():
            axes.plot(column(values, "index"), column(values, "value"), ".", label=f"k = {level}")
        guide(axes, [1, max(column(measured, "index"))], [CUTOFF, CUTOFF], "δ")
        axes.locator_params(axis="x", integer=True, nbins=6)
    row[0].legend(loc="lower left")
    return figure


def cutoff(rows: list[Row]) -> Figure:
    figure, (axes,) = panels(["2×4, j = 5"], "smallest singular value kept", WORST_ERROR)
    error_curves(axes, rows, "smallest_kept", by="method")
    ends = [min(column(rows, "smallest_kept")), max(column(rows, "smallest_kept"))]
    guide(axes, ends, ends, "slope 1")
    axes.set_xscale("log")
    axes.legend()
    return figure


def shift(rows: list[Row]) -> Figure:
    figure, (axes,) = panels(["hole, j = 5"], "shift l", ERROR)
    error_curves(axes, rows, "shift", by="method")
    axes.legend()
    return figure


def efficiency(rows: list[Row]) -> Figure:
    problems = group(rows, "problem")
    figure, row = panels(list(problems), "dimension", WORST_ERROR)
    for axes, measured in zip(row, problems.values(), strict=True):
        error_curves(axes, measured, "dimension", by="method")
        axes.set_xlim(left=0)
    row[0].legend()
    return figure


def split_off_hole(rows: list[Row]) -> tuple[list[Row], list[Row]]:
    hole = [row for row in rows if row["problem"].startswith("hole")]
    return [row for row in rows if not row["problem"].startswith("hole")], hole


def save(figure: Figure, path: Path) -> None:
    """A palette makes the file much smaller."""
    drawn = io.BytesIO()
    figure.savefig(drawn, format="png", dpi=100)
    image = Image.open(drawn).convert("RGB")
    image.quantize(256, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)
    print(f"Drew {path}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measurements", type=Path, help="the folder of CSV files")
    parser.add_argument("images", type=Path, help="the folder to draw into")
    arguments = parser.parse_args()
    folder = arguments.measurements

    rcParams.update(
        {"font.size": 9, "axes.grid": True, "grid.color": "0.9", "lines.markersize": 4.5}
    )
    orders_of_boards, orders_of_hole = split_off_hole(read(folder, "order"))
    values_of_boards, values_of_hole = split_off_hole(read(folder, "singular_values"))
    figures = {
        "board-order": board_orders(orders_of_boards),
        "board-contrast": contrast(read(folder, "contrast")),
        "board-singular-values": singular_values(values_of_boards),
        "board-cutoff": cutoff(read(folder, "cutoff")),
        "hole-shift": shift(read(folder, "shift")),
        "hole-order": hole_orders(orders_of_hole),
        "hole-singular-values": singular_values(values_of_hole),
        "dimension": efficiency(read(folder, "efficiency")),
    }
    arguments.images.mkdir(parents=True, exist_ok=True)
    for name, figure in figures.items():
        save(figure, arguments.images / f"paper-{name}.png")


if __name__ == "__main__":
    main()
