"""Counts of meta-analyses by whole-number keys. They add up exactly, so no summary depends on partitions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from trimfill.arrays import Ints
from trimfill.tables import table

# Up to this many combinations are counted in an array, which is several times as quick as hashing them.
_MOST_CODES = 2**23


def _codes(values: Ints) -> tuple[Ints, int]:
    """Small numbers in the order of the values, and a bound on them."""
    if len(values) and (span := int(values.max()) - (least := int(values.min())) + 1) <= _MOST_CODES:
        return values - least if least else values, span
    codes, distinct = pd.factorize(values, sort=True)
    return codes, len(distinct)


@dataclass(frozen=True)
class Tally:
    keys: dict[str, Ints]
    count: Ints

    @classmethod
    def of(cls, count: Any = 1, **keys: Any) -> "Tally":
        """The keys, and the count that each combination adds, are broadcast against each other."""
        *columns, weights = (
            np.ravel(array).astype(np.int64, copy=False)
            for array in np.broadcast_arrays(*keys.values(), count)
        )
        group, size = np.zeros(len(weights), np.int64), 1
        for column in columns:
            codes, count = _codes(column)
            group *= count
            group += codes
            size *= count
            if size > _MOST_CODES:
                group, size = _codes(group)
        member = np.full(size, -1)
        member[group] = np.arange(len(group))
        totals, member = np.bincount(group, weights, size)[member >= 0].astype(np.int64), member[member >= 0]
        return cls({name: column[member] for name, column in zip(keys, columns, strict=True)}, totals)

    @classmethod
    def sum(cls, tallies: Sequence["Tally"]) -> "Tally":
        if len(tallies) == 1:
            return tallies[0]
        keys = {name: np.concatenate([each[name] for each in tallies]) for name in tallies[0].keys}
        return cls.of(np.concatenate([each.count for each in tallies]), **keys)

    def __getitem__(self, name: str) -> Ints:
        return self.keys[name]

    @property
    def total(self) -> int:
        return int(self.count.sum())

    def only(self, chosen: Any) -> "Tally":
        return Tally({name: values[chosen] for name, values in self.keys.items()}, self.count[chosen])

    def where(self, **values: int | None) -> "Tally":
        """A value of None leaves that key free."""
        chosen = self
        for name, value in values.items():
            chosen = chosen if value is None else chosen.only(np.flatnonzero(chosen[name] == value))
        return chosen

    def share(self, decimals: int = 1, /, **values: int) -> table.Cell:
        """The count with these values, and its percentage of the total."""
        return table.share(self.where(**values).total, self.total, decimals)

    def percent(self, decimals: int = 1, /, **values: int) -> table.Cell:
        return table.percent(self.where(**values).total, self.total, decimals)

    def mean(self, values: Any) -> float:
        return float(self.count @ values / self.total) if self.total else np.nan

    def quantile(self, name: str, share: float) -> int:
        order = np.argsort(self.keys[name], kind="stable")
        return int(self.keys[name][order][np.searchsorted(np.cumsum(self.count[order]), share * self.total)])
