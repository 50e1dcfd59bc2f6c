"""The stored results, and the comparisons drawn from them."""

import json
import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path

from .plan import SOLVERS, TOLERANCE


@dataclass
class Record:
    """One measurement in one configuration."""

    case: str
    name: str
    variant: str = ""
    run: str = ""
    figures: dict[str, float] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)

    def __getitem__(self, figure: str) -> float:
        """NaN where the figure is missing, and so is every ratio that needs it."""
        return self.figures.get(figure, math.nan)

    @property
    def accurate(self) -> bool:
        return self["true_error"] <= TOLERANCE


class Results:
    """The latest result of every measurement, saved after each change."""

    def __init__(self, path: Path) -> None:
        self.path = path
        stored = json.loads(path.read_text()) if path.exists() else {}
        self.machine: str = stored.get("machine", "")
        self.records = [Record(**record) for record in stored.get("records", [])]

    def replace(self, case: str, name: str, records: list[Record]) -> None:
        self.records = [r for r in self.records if (r.case, r.name) != (case, name)] + records
        contents = {"machine": self.machine, "records": [asdict(r) for r in self.records]}
        partial = self.path.with_suffix(".partial")
        partial.write_text(json.dumps(contents, indent=1))
        partial.replace(self.path)

    def runs(self) -> list[str]:
        return sorted({record.run for record in self.records})

    def variants(self, case: str, names: Iterable[str]) -> list[Record]:
        wanted = set(names)
        return [r for r in self.records if r.case == case and r.name in wanted]

    def get(self, case: str, name: str = "ckrylov") -> Record:
        return next(iter(self.variants(case, [name])), Record(case, name))

    def best(self, case: str, names: Iterable[str] = SOLVERS) -> Record:
        """The accurate configuration with the least time for each σ."""
        accurate = [record for record in self.variants(case, names) if record.accurate]
        return min(accurate, key=lambda r: r["seconds_per_sigma"], default=Record(case, ""))

    def break_even(self, case: str, online_figure: str) -> float:
        """The number of σ from which building and asking beats every solver, set-up included."""
        ours = self.get(case)
        peers = [record for record in self.variants(case, SOLVERS) if record.accurate]
        if not peers or math.isnan(ours[online_figure]):
            return math.nan
        count = 1
        for peer in peers:
            saving = peer["seconds_per_sigma"] - ours[online_figure]
            if saving <= 0:
                return math.inf
            count = max(count, math.ceil((ours["build_seconds"] - peer["setup_seconds"]) / saving))
        return count
