"""Every method against a planted bias. simulations/planted.py makes the tallies."""

import math
from collections.abc import Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from trimfill.corpus.groups import SIZE_BANDS
from trimfill.kernels.adjustment_codes import SCENARIOS, TRUTHS
from trimfill.methods.catalogue import L0_TRUE_SIDE, methods_of
from trimfill.methods.estimates import Method
from trimfill.summaries.choices import I2_BANDS
from trimfill.summaries.method_agreement import METHOD, NO_P_VALUE, method_cell
from trimfill.summaries.summary import TYPE, Summary
from trimfill.summaries.tally import Tally
from trimfill.tables.table import Cell, Table, table, with_error

# What the designs are grouped by. Each replication is tallied once under each.
BY_TYPE, BY_SIZE, BY_I2 = range(3)
# Errors are tallied in bins of their asinh, which are narrow near zero and few in the long tails.
BIN, LAST_BIN = 0.02, 600
# Each scenario, and whether its trials are drawn again. `smooth` grants no method its assumptions.
NORMAL = [(scenario, scenario == "smooth") for scenario in SCENARIOS]
REDRAWN = [(scenario, True) for scenario in SCENARIOS]


def planted_methods(settings: Mapping[str, Any]) -> list[Method]:
    return [*methods_of(settings), L0_TRUE_SIDE]


class Performance(NamedTuple):
    """How the replications that some keys choose turned out. Each figure comes with its Monte Carlo error."""

    rates: Tally
    errors: Tally

    @classmethod
    def overall(cls, summary: Summary, scenario: str, truth: str, method: str) -> "Performance":
        """On all the designs, with the trials drawn again."""
        return cls(summary["planted"], summary["planted_errors"]).where(
            method=[each.name for each in planted_methods(summary.settings)].index(method),
            by=BY_TYPE,
            scenario=SCENARIOS.index(scenario),
            redrawn=1,
            truth=TRUTHS.index(truth),
        )

    def where(self, **keys: int | None) -> "Performance":
        return Performance(self.rates.where(**keys), self.errors.where(**keys))

    def percent(self, key: str) -> tuple[float, float]:
        share = self.rates.mean(self.rates[key])
        return 100 * share, 100 * math.sqrt(share * (1 - share) / self.rates.total)

    def median(self, absolute: bool = False) -> tuple[float, float]:
        """The error is from the order statistics that bound a 95% interval."""
        reach = min(0.98 / math.sqrt(self.errors.total), 0.5)
        low, middle, high = (self.quantile(0.5 + step, absolute) for step in (-reach, 0, reach))
        return middle, (high - low) / 3.92

    def rmse(self) -> tuple[float, float]:
        """The root mean squared error, with each error at the middle of its bin."""
        squares = np.sinh(BIN * (self.errors["bin"] + 0.5)) ** 2
        mean = self.errors.mean(squares)
        variance = self.errors.mean((squares - mean) ** 2) / self.errors.total
        return math.sqrt(mean), math.sqrt(variance / mean) / 2

    def quantile(self, share: float, absolute: bool = False) -> float:
        """Errors are taken to be spread evenly within a bin."""
        bins = self.errors["bin"]
        bins, position = np.unique(np.maximum(bins, -1 - bins) if absolute else bins, return_inverse=True)
        counts = np.bincount(position, self.errors.count)
        edges = np.column_stack([bins, bins + 1]).ravel()
        below = np.column_stack([np.cumsum(counts) - counts, np.cumsum(counts)]).ravel()
        return math.sinh(BIN * np.interp(share * counts.sum(), below, edges))


def tables(summary: Summary) -> list[Table]:
    return [
        _table(summary, "planted", "", BY_TYPE, NORMAL),
        _table(summary, "planted_redrawn", ", with the trials drawn again", BY_TYPE, REDRAWN),
        _table(summary, "planted_by_size", ", by number of studies", BY_SIZE, NORMAL),
        _table(summary, "planted_by_heterogeneity", ", by heterogeneity", BY_I2, NORMAL),
    ]


def _table(summary: Summary, name: str, subtitle: str, by: int, scenarios: list[tuple[str, bool]]) -> Table:
    rows, everything = [], Performance(summary["planted"], summary["planted_errors"]).where(by=by)
    methods, first = planted_methods(summary.settings), (TYPE, {"size": "Studies"}, {"i2": "I²"})[by]
    bands = ([(None, "all"), *summary.types], enumerate(SIZE_BANDS), enumerate(I2_BANDS))[by]
    for (band, words), (scenario, redrawn), (code, truth) in product(bands, scenarios, enumerate(TRUTHS)):
        group = everything.where(band=band, scenario=SCENARIOS.index(scenario), redrawn=redrawn, truth=code)
        for index, method in enumerate(methods if group.rates.total else ()):
            rows.append([words, scenario, truth, method_cell(method), *_cells(group.where(method=index))])
    columns = {
        **first,
        "scenario": "Scenario",
        "truth": "Truth",
        **METHOD,
        "replications": "Replications",
        "median_error": "Median error",
        "median_absolute_error": "Median absolute error",
        "rmse": "Root mean squared error",
        "coverage_percent": "Coverage, %",
        "significant_percent": "Significant, %",
        "no_estimate_percent": "No estimate",
        "redrawn_percent": "Trials redrawn",
    }
    note = (
        f"Simulated on each meta-analysis's own design, and grouped by that design. Errors are in its SEs, "
        f"and a positive one is in the favoured direction. Coverage is of the {summary.settings['level']:g}% "
        f"interval. Where the truth is zero, a result significant at {summary.settings['alpha']:g} is a "
        "false positive. Where a method has no estimate, the unadjusted one stands in. ± is the Monte Carlo "
        "error. Only log odds ratios and SMDs with their arms are redrawn; other effects are normal."
    )
    note += f" {NO_P_VALUE}" if summary.settings["robma"] else ""
    return table(name, f"Each method against a planted, simulated bias{subtitle}", columns, rows, note)


def _cells(own: Performance) -> list[Cell | int]:
    return [
        own.rates.total,
        *(with_error(*own.median(absolute), 3) for absolute in (False, True)),
        with_error(*own.rmse(), 3),
        *(with_error(*own.percent(key), 1) for key in ("covers", "significant")),
        own.rates.percent(stood_in=1),
        own.rates.percent(has_trials=1),
    ]
