"""Figures as text, and generated sections in a page of the manual."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

MISSING = "–"


def number(value: float) -> str:
    """Three significant digits, or all of a large whole number."""
    if math.isnan(value):
        return MISSING
    return f"{value:,.0f}" if value >= 99.95 else f"{value:.3g}"


def seconds(value: float) -> str:
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if value >= size:
            return f"{number(value / size)} {unit}"
    return MISSING if math.isnan(value) else f"{number(value * 1e9)} ns"


def times(value: float) -> str:
    return MISSING if math.isnan(value) else f"{number(value)}×"


def megabytes(value: float) -> str:
    return MISSING if math.isnan(value) else f"{number(value / 1e6)} MB"


def error(value: float) -> str:
    return MISSING if math.isnan(value) else f"{value:.1e}".replace("e-0", "e-")


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Padded, so that it reads well in a terminal too."""
    lines = [header, *rows]
    widths = [max(len(line[column]) for line in lines) for column in range(len(header))]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(
        "| " + " | ".join(cell.ljust(w) for cell, w in zip(line, widths, strict=True)) + " |"
        for line in lines
    )


def fill(page: Path, sections: Mapping[str, str]) -> str:
    """The page with new text between each `<!-- begin NAME -->` and its `<!-- end NAME -->`."""
    text = page.read_text()
    for name, contents in sections.items():
        between = re.search(f"<!-- begin {name} -->(.*)<!-- end {name} -->", text, re.DOTALL)
        if not between:
            raise SystemExit(f"{page} has lost the markers of its section '{name}'")
        text = f"{text[: between.start(1)]}\n\n{contents}\n\n{text[between.end(1) :]}"
    return text
