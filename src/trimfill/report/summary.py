"""All that the tables, figures and page of a run are made from."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from trimfill.corpus.schemas import OUTCOME_TYPES
from trimfill.report.tallies import Tallies
from trimfill.summaries.tally import Tally


@dataclass(frozen=True)
class Summary:
    """`flow` is what ingest counted."""

    tallies: Tallies
    flow: dict[str, Any]
    settings: dict[str, Any]

    def __getitem__(self, name: str) -> Tally:
        return self.tallies.counts[name]

    @property
    def simulated(self) -> bool:
        return bool(self.flow["simulated"])

    @property
    def mark(self) -> str:
        """What every title starts with."""
        if not self.simulated:
            return ""
        return (
            "Simulated data. "
            if self.flow["simulated"] == self.flow["analyses"]
            else "Partly simulated data. "
        )

    @property
    def types(self) -> list[tuple[int, str]]:
        """The outcome types that occur, with their keys."""
        return [
            (key, name) for key, name in enumerate(OUTCOME_TYPES) if self["analyses"].where(type=key).total
        ]

    @property
    def types_and_all(self) -> list[tuple[int | None, str]]:
        return [*self.types, *([(None, "all")] if len(self.types) > 1 else [])]


def tallies_to_json(tallies: Tallies) -> str:
    counts = {
        name: {"count": each.count.tolist(), **{key: values.tolist() for key, values in each.keys.items()}}
        for name, each in tallies.counts.items()
    }
    return json.dumps({"counts": counts, "not_converged": tallies.not_converged})


def tallies_from_json(text: str) -> Tallies:
    stored = json.loads(text)
    counts = {}
    for name, columns in stored["counts"].items():
        arrays = {key: np.array(values, np.int64) for key, values in columns.items()}
        count = arrays.pop("count")
        counts[name] = Tally(arrays, count)
    return Tallies(counts, stored["not_converged"])
