"""Counts of meta-analyses by whole-number keys. They add up exactly, so no summary depends on partitions."""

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
    if len(values) and (span := int(values.max()) - int(values.min()) + 1) <= _MOST_CODES:
        return values - values.min(), span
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
            np.ravel(array).astype(np.int64) for array in np.broadcast_arrays(*keys.values(), count)
        )
        group, size = np.zeros(len(weights), np.int64), 1
        for column in columns:
            codes, count = _codes(column)
            group, size = group * count + codes, size * count
            if size > _MOST_CODES:
                group, size = _codes(group)
        group = np.cumsum(np.bincount(group) > 0)[group] - 1
        totals = np.bincount(group, weights).astype(np.int64)
        member = np.empty(len(totals), np.int64)
        member[group] = np.arange(len(group))
        return cls({name: column[member] for name, column in zip(keys, columns, strict=True)}, totals)

    def __add__(self, other: "Tally") -> "Tally":
        keys = {name: np.concatenate([values, other[name]]) for name, values in self.keys.items()}
        return Tally.of(np.concatenate([self.count, other.count]), **keys)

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
