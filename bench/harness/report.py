"""Writes results into a page and its plot, and chooses those that the manual may show."""

from pathlib import Path

from . import markdown, plot, tables
from .plan import ROOT
from .results import Results

MANUAL_PAGE = ROOT / "docs" / "performance.md"


def write(results: Results, folder: Path) -> None:
    page = folder / MANUAL_PAGE.name
    page.write_text(markdown.fill(MANUAL_PAGE, tables.sections(results)))
    (folder / "img").mkdir(exist_ok=True)
    plot.draw(results, folder / "img" / "performance.png")
    print(f"Wrote {page} and its plot, from the results in {results.folder}.")


def publish(results: Results, cases: list[str], published: Results) -> None:
    """Replaces whole cases, so that no ratio in the manual divides times of different runs."""
    for case in cases:
        if results.is_one_whole_run(case):
            published.store(case, results.by_case[case])
        elif case in results.cases():
            print(f"The manual keeps what it has for {case}: these results are not one whole run.")
    write(published, MANUAL_PAGE.parent)
