"""Rewrites the measured tables of a Markdown page, each between its two marker comments."""

import argparse
from pathlib import Path

from measurements import Row, group, read

# The dimensions of CK1 and CK2 in the paper, by problem and our n. Its hole has n = 1088.
PUBLISHED = {
    ("2×2", "961"): "21 / 21",
    ("2×4", "961"): "77 / 73",
    ("4×4", "961"): "178 / 181",
    ("2×2", "3969"): "21 / 21",
    ("2×4", "3969"): "83 / 83",
    ("4×4", "3969"): "208 / 217",
    ("hole with load ∫v", "1098"): "240 / 238",
}


def markdown(header: list[str], lines: list[list[str]]) -> str:
    return "".join(f"| {' | '.join(line)} |\n" for line in [header, ["---"] * len(header), *lines])


def short(number: str) -> str:
    mantissa, exponent = f"{float(number):.1e}".split("e")
    return f"{mantissa.removesuffix('.0')}e{int(exponent)}"


def dimensions(rows: list[Row]) -> str:
    lines = []
    for n, of_size in group(rows, "n").items():
        for problem, (first, second, two_stage) in group(of_size, "problem").items():
            lines.append(
                [
                    problem,
                    n,
                    PUBLISHED.get((problem, n), ""),
                    f"{first['dimension']} / {second['dimension']}",
                    f"{short(first['error'])} / {short(second['error'])}",
                    two_stage["dimension"],
                    short(two_stage["error"]),
                ]
            )
    header = ["Problem", "n", "Paper, CK1 / CK2", "Here", "Error", "Two-stage CK2", "Error"]
    return markdown(header, lines)


def theory(rows: list[Row]) -> str:
    lines = []
    for row in rows:
        line = [f"[1, {row['upper']}]", short(row["tolerance"]), row["method"], row["order"]]
        if row["bound"]:
            line += [short(row["smallest_cutoff"]), row["dimension"]]
            line += [short(row["bound"]), short(row["error"])]
        else:
            line += ["refused", "", "", ""]
        lines.append(line)
    header = ["Range", "Tolerance", "Method", "j", "Least δ", "Dimension", "Bound", "True error"]
    return markdown(header, lines)


def replace_table(page: str, name: str, table: str) -> str:
    before, start, rest = page.partition(f"<!-- scripts/paper writes: {name} -->\n")
    _, end, after = rest.partition("<!-- end -->\n")
    if not end:
        raise SystemExit(f"the page has no markers for the table {name}; restore them from git")
    return f"{before}{start}\n{table}\n{end}{after}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measurements", type=Path, help="the folder of CSV files")
    parser.add_argument("page", type=Path, help="the Markdown page to update")
    arguments = parser.parse_args()

    page = arguments.page.read_text(encoding="utf-8")
    for name, tabulate in [("dimensions", dimensions), ("theory", theory)]:
        table = tabulate(read(arguments.measurements, name))
        print(f"\n{table}")
        page = replace_table(page, name, table)
    arguments.page.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
