"""`Rows` are what a question counts. A `Summary` holds the counts, and the tables made from them."""

import json
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, field
from functools import cached_property, reduce
from itertools import chain
from operator import add
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from trimfill.arrays import Ints
from trimfill.corpus.schemas import OUTCOME_TYPES
from trimfill.summaries.tally import Tally
from trimfill.tables.table import Cell, Table, table

TYPE = {"outcome_type": "Outcome"}
ESTIMATOR = {"estimator": "Estimator"}
ANALYSES = {"analyses": "Meta-analyses"}
FITS = {**TYPE, **ESTIMATOR, **ANALYSES}
# Past this many, reviews are pooled at random into as many bootstrap clusters, which bounds the tallies.
_MOST_CLUSTERS = 20_000

# A question's counts by name. A list holds the few cases that a table names one by one.
Tallies = dict[str, Any]


@dataclass(frozen=True)
class Flow:
    """What ingest counted. `left_out` gives the entries and the rows that each reason removed.

    `unreviewed` meta-analyses belong to no review, and the rest to `named_reviews`. `unlabelled` ones have no
    study labels, and are in `unlabelled_files`. `describing` are the columns of `analyses` that describe a
    meta-analysis, and `groups` has the values of those in `breakdown`; a missing value is empty.
    """

    files: int
    documents: int
    rows: int
    reviews: int
    analyses: int
    binary: int
    studies: int
    simulated: int
    disagreements: int
    measures: dict[str, int]
    left_out: dict[str, list[int]]
    failures: list[str]
    notices: list[str]
    unreviewed: int = 0
    named_reviews: int = 0
    unlabelled: int = 0
    unlabelled_files: int = 0
    describing: list[str] = field(default_factory=list)
    groups: dict[str, list[str]] = field(default_factory=dict)

    @classmethod
    def at(cls, path: Path) -> "Flow":
        return cls(**json.loads(path.read_bytes()))

    @property
    def by_analysis(self) -> bool:
        """Whether the bootstrap takes each meta-analysis alone: none has a review, or all have the same."""
        return (self.reviews == 1 and not self.unreviewed) or self.unreviewed == self.analyses

    @property
    def clusters(self) -> int:
        """How many reviews and lone meta-analyses the bootstrap resamples."""
        if self.by_analysis:
            return self.analyses
        return self.named_reviews + self.unreviewed if self.unreviewed else self.reviews

    def of_type(self, kind: int | None) -> int:
        return self.analyses if kind is None else (self.binary, self.analyses - self.binary)[kind]

    @property
    def types(self) -> list[tuple[int, str]]:
        """The outcome types that occur, with their keys."""
        return [(kind, name) for kind, name in enumerate(OUTCOME_TYPES) if self.of_type(kind)]


@dataclass(frozen=True)
class Rows:
    """Some meta-analyses, in the same order in every dataset. `part` reads a dataset in another order."""

    read: Callable[[str, list[str]], pd.DataFrame]
    part: Callable[[str, int, str], pa.Table]
    flow: Flow
    settings: dict[str, Any]

    def frame(self, dataset: str, columns: str) -> pd.DataFrame:
        return self.read(dataset, columns.split())

    def grid(self, column: pd.Series) -> Any:
        """A column as an array with a row for each meta-analysis."""
        return column.to_numpy().reshape(len(self.kind), -1)

    @cached_property
    def kind(self) -> Ints:
        """The key of each one's outcome type, as a column that broadcasts against a grid."""
        is_other = self.frame("analyses", "outcome_type")["outcome_type"] != "binary"
        return np.asarray(is_other.to_numpy(np.int64)[:, None])

    @cached_property
    def clusters(self) -> Ints:
        """Each one's bootstrap cluster, shaped like `kind`: its review, or else the meta-analysis itself."""

        def keys_of(name: str) -> Ints:
            hashes = pd.util.hash_array(self.frame("analyses", name)[name].to_numpy())
            return np.asarray(hashes >> np.uint64(1), np.int64)

        keys = keys_of("analysis_id" if self.flow.by_analysis else "review")
        if self.flow.unreviewed and not self.flow.by_analysis:
            # The last bit is flipped, as a review in one file may be named like a meta-analysis in another.
            has_review = self.frame("analyses", "has_review")["has_review"]
            keys = np.where(has_review, keys, keys_of("analysis_id") ^ 1)
        return np.asarray(keys if self.flow.clusters <= _MOST_CLUSTERS else keys % _MOST_CLUSTERS)[:, None]


@dataclass(frozen=True)
class Summary:
    """The tallies and tables of one or more questions."""

    flow: Flow
    settings: dict[str, Any]
    tallies: Tallies = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)

    @classmethod
    def of(cls, flow: Flow, settings: dict[str, Any], paths: Iterable[Path]) -> "Summary":
        """From stored summaries. Tallies of one name are added up."""
        summary, tallied = cls(flow, settings), []
        for path in paths:
            with np.load(path) as stored:
                index = json.loads(stored["index"].tobytes())
                for name, keys in index["keys"].items():
                    count, *columns = (stored[f"{name} {key}"].astype(np.int64) for key in ("", *keys))
                    tallied.append({name: Tally(dict(zip(keys, columns, strict=True)), count)})
            tallied.append(index["cases"])
            for each in index["tables"]:
                rows = [[Cell(**cell) for cell in row] for row in each["rows"]]
                summary.tables[each["name"]] = Table(**each | {"rows": rows})
        summary.add(*tallied)
        return summary

    def add(self, *tallied: Tallies) -> None:
        for name in dict.fromkeys(chain(*tallied)):
            parts = [each[name] for each in (self.tallies, *tallied) if name in each]
            self.tallies[name] = Tally.sum(parts) if isinstance(parts[0], Tally) else reduce(add, parts)

    def save(self, path: Path) -> None:
        counts = {name: each for name, each in self.tallies.items() if isinstance(each, Tally)}
        index = {
            "keys": {name: list(each.keys) for name, each in counts.items()},
            "cases": {name: each for name, each in self.tallies.items() if name not in counts},
            "tables": list(map(asdict, self.tables.values())),
        }
        arrays: dict[str, Any] = {
            f"{name} {key}": _narrowed(values)
            for name, each in counts.items()
            for key, values in {"": each.count, **each.keys}.items()
        }
        with path.open("wb") as stream:
            np.savez(stream, index=np.frombuffer(json.dumps(index, default=int).encode(), np.uint8), **arrays)

    def __getitem__(self, name: str) -> Tally:
        tally: Tally = self.tallies[name]
        return tally

    @property
    def simulated(self) -> bool:
        return bool(self.flow.simulated)

    @property
    def mark(self) -> str:
        """What every title starts with."""
        if not self.simulated:
            return ""
        return "Simulated data. " if self.flow.simulated == self.flow.analyses else "Partly simulated data. "

    @property
    def types(self) -> list[tuple[int, str]]:
        return self.flow.types

    @property
    def types_and_all(self) -> list[tuple[int | None, str]]:
        return [*self.types, *([(None, "all")] if len(self.types) > 1 else [])]

    def table_by_type(
        self,
        name: str,
        title: str,
        tally: Tally,
        findings: Callable[[Tally], dict[str, Cell]],
        note: str = "",
    ) -> Table:
        """A column for each type of outcome, and a row for each of the `findings` in that type's counts."""
        found = [findings(tally.where(type=kind)) for kind, _ in self.types_and_all]
        rows = ([words, *(each[words] for each in found)] for words in found[0])
        columns = {outcome.replace("-", "_"): outcome.capitalize() for _, outcome in self.types_and_all}
        return table(name, title, {"finding": "Finding", **columns}, rows, note)


def _narrowed(values: Ints) -> np.ndarray:
    """In the smallest signed type that holds them. Most keys fit in a byte."""
    return values.astype(np.min_scalar_type(min(int(values.min(initial=0)), -1 - int(values.max(initial=0)))))
