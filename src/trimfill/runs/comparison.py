"""Which meta-analyses differ between two runs, whatever their partitions."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from trimfill.engine.datasets import read_frame
from trimfill.runs.finished import FinishedRun
from trimfill.settings import Settings

# For each dataset, the columns that tell apart the rows of a meta-analysis, and those to compare, in order.
_COMPARED = {
    "analyses": ("", "n measure"),
    "studies": ("position", "yi vi study events1 n1 events2 n2 n side"),
    "fits": (
        "estimator",
        "side k0 status iterations theta theta_adj se se_adj tau2 tau2_adj q q_adj ci_low_adj",
    ),
    "p_values": ("estimator", "p_resampled p_redrawn"),
    "bias_tests": ("test", "statistic p_theoretical p_resampled"),
    "audit": ("estimator choice", "k0 theta_adj se_adj"),
    "adjustments": ("method", "favoured reason theta se ci_low"),
    "robma": ("", "favoured prior_scale theta ci_low ci_high prob_effect prob_bias"),
    "verdicts": ("", "verdict conclusion changes_under"),
}
_ANALYSES_AT_A_TIME = 50_000


def changed_settings(first: FinishedRun, second: FinishedRun) -> dict[str, tuple[Any, Any]]:
    """Of the settings that both runs' versions had."""
    a, b = first.manifest["config"], second.manifest["config"]
    return {key: (a[key], b[key]) for key in Settings(a).study_keys if key in b and a[key] != b[key]}


def differences(
    first: FinishedRun, second: FinishedRun, tolerance: float
) -> tuple[dict[str, list[str]], int]:
    """For each meta-analysis that differs, its first difference in each dataset; and the number compared.

    A dataset or a column that only one run has is passed over.
    """
    parts_a, parts_b = _part_by_id(first), _part_by_id(second)
    in_first, in_second = parts_a.index, parts_b.index
    found = defaultdict(list, {each: ["only in A"] for each in in_first.difference(in_second)})
    found |= {each: ["only in B"] for each in in_second.difference(in_first)}
    shared, total = in_first.intersection(in_second, sort=False), len(in_first.union(in_second))
    for start in range(0, len(shared), _ANALYSES_AT_A_TIME):
        ids = shared[start : start + _ANALYSES_AT_A_TIME]
        of_a, of_b = np.unique(parts_a[ids]), np.unique(parts_b[ids])
        for dataset in filter(lambda name: first.parts(name) and second.parts(name), _COMPARED):
            a, b = _rows(first, dataset, of_a, ids), _rows(second, dataset, of_b, ids)
            for analysis, how in _in_dataset(dataset, a, b, tolerance):
                found[analysis].append(how)
    return dict(sorted(found.items())), total


def _part_by_id(run: FinishedRun) -> pd.Series:
    """The number of the part that holds each meta-analysis."""
    ids = (read_frame([part], ["analysis_id"])["analysis_id"] for part in run.parts("analyses"))
    return pd.concat(pd.Series(number, each) for number, each in enumerate(ids))


def _rows(run: FinishedRun, dataset: str, parts: Any, ids: pd.Index) -> pd.DataFrame:
    keys, columns = map(str.split, _COMPARED[dataset])
    paths, wanted = run.parts(dataset), ["analysis_id", *(key for key in keys if key != "position"), *columns]
    stored = pq.read_schema(paths[0]).names  # an earlier release may lack a column
    wanted = [name for name in wanted if name in stored]
    frames = (read_frame([paths[part]], wanted) for part in parts)
    rows = pd.concat(frame[ids.get_indexer(frame["analysis_id"]) >= 0] for frame in frames)
    return rows.assign(position=rows.groupby("analysis_id").cumcount() + 1) if "position" in keys else rows


def _in_dataset(
    dataset: str, first: pd.DataFrame, second: pd.DataFrame, tolerance: float
) -> Iterator[tuple[str, str]]:
    keys, columns = map(str.split, _COMPARED[dataset])
    both = first.merge(second, "outer", on=["analysis_id", *keys], suffixes=("_a", "_b"))
    seen: set[str] = set()
    for column in (name for name in columns if name in first and name in second):
        a, b = both[f"{column}_a"], both[f"{column}_b"]
        if a.dtype.kind in "fi":
            same = np.isclose(a, b, tolerance, 0, equal_nan=True)
        else:
            same = (a == b) | (a.isna() & b.isna())
        differing = both.loc[~same, ["analysis_id", *keys, a.name, b.name]].drop_duplicates("analysis_id")
        for analysis, *row, before, after in differing.itertuples(index=False):
            if analysis not in seen:
                seen.add(analysis)
                place = " ".join([dataset, *map(str, row), column])
                yield analysis, f"{place}: {_shown(before)} -> {_shown(after)}"


def _shown(value: Any) -> str:
    if pd.isna(value) or value == "":
        return "none"
    return f"{value:.6g}" if isinstance(value, float) else str(value)
