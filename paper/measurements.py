"""Reads the CSV files that the experiments write."""

import csv
from pathlib import Path

Row = dict[str, str]


def read(folder: Path, experiment: str) -> list[Row]:
    with (folder / f"{experiment}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def group(rows: list[Row], field: str) -> dict[str, list[Row]]:
    """Splits rows by one field, in order of first appearance."""
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(row[field], []).append(row)
    return groups


def column(rows: list[Row], field: str) -> list[float]:
    return [float(row[field]) for row in rows]
