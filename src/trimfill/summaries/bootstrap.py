"""The bootstrap over reviews, whose meta-analyses share trials. One with no review is a cluster by itself."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from trimfill.arrays import Flags, Floats, Ints
from trimfill.summaries.summary import Flow, Summary
from trimfill.summaries.tally import Tally
from trimfill.text import counted

# With fewer than this, a bootstrap varies too little.
FEW_CLUSTERS = 20
_SAMPLES_AT_A_TIME, _MOST_KEPT = 100, 50_000_000


def summed(counts: Ints | Flags, axes: list[str], **keys: Ints) -> Tally:
    """From counts by meta-analysis and then by `axes`. Adding whole rows first is far quicker."""
    sums = pd.DataFrame(counts.reshape(len(counts), -1)).groupby(list(keys.values())).sum()
    totals = sums.to_numpy(np.int64)
    group, place = np.nonzero(totals)
    groups = {name: sums.index.get_level_values(at).to_numpy(np.int64)[group] for at, name in enumerate(keys)}
    places = {name: grid.take(place) for name, grid in zip(axes, np.indices(counts.shape[1:]), strict=True)}
    return Tally(groups | places, totals[group, place])


def over_reviews(summary: Summary, tally: Tally, shape: Mapping[str, int]) -> Floats:
    """The counts of a tally with a `cluster` key in each bootstrap sample, by the keys that `shape` sizes.

    One cluster gives no sample.
    """
    cluster, names = pd.factorize(tally["cluster"], sort=True)
    counts = _as_array(
        replace(tally, keys=tally.keys | {"cluster": cluster}), {"cluster": len(names), **shape}
    )
    samples = summary.settings["bootstrap"] if len(names) > 1 else 0
    totals, seed = np.empty((samples, *shape.values())), summary.settings["seed"]
    kept = _kept_samples if samples * len(names) <= _MOST_KEPT else _samples
    for start, times in kept(len(names), samples, seed):
        totals[start : start + len(times)] = np.tensordot(times.astype(float), counts, 1)
    return totals


def _samples(clusters: int, samples: int, seed: int) -> Iterator[tuple[int, NDArray[np.uint8]]]:
    """Some samples at a time: the number of the first, and how often each one holds each cluster."""
    rng = np.random.default_rng(seed)
    for start in range(0, samples, _SAMPLES_AT_A_TIME):
        picks = rng.integers(clusters, size=(min(_SAMPLES_AT_A_TIME, samples - start), clusters))
        yield start, np.array([np.bincount(row, minlength=clusters) for row in picks], np.uint8)


@lru_cache(1)
def _kept_samples(clusters: int, samples: int, seed: int) -> list[tuple[int, NDArray[np.uint8]]]:
    """Most tables of a run resample the same clusters."""
    return list(_samples(clusters, samples, seed))


def with_total(summary: Summary, tally: Tally, shape: Mapping[str, int]) -> Floats:
    """The tally's own counts, and after them those of `over_reviews`."""
    return np.concatenate([_as_array(tally, shape)[None], over_reviews(summary, tally, shape)])


def _as_array(tally: Tally, shape: Mapping[str, int]) -> Floats:
    sizes = tuple(shape.values())
    cell = np.ravel_multi_index([tally[key] for key in shape], sizes)
    return np.bincount(cell, tally.count, math.prod(sizes)).astype(float).reshape(sizes)


def of_type(counts: Floats, kind: int | None) -> Floats:
    """From counts by sample and then by type of outcome, those of one type or of all."""
    return np.asarray(counts.sum(axis=1) if kind is None else counts[:, kind])


def limits_of(samples: Floats) -> Floats:
    """The lower and upper 95% limits of each figure, from its values by sample. NaN without samples."""
    if not len(samples):
        return np.full((2, *samples.shape[1:]), np.nan)
    return np.asarray(np.percentile(samples, [2.5, 97.5], axis=0))


def percent_limits(parts: Floats, whole: Floats) -> Floats:
    """Those of each part as a percentage of its sample's `whole`, over the samples where that is not 0."""
    return limits_of((100 * parts[whole > 0].T / whole[whole > 0]).T)


def unit_of(summary: Summary) -> str:
    """What the bootstrap resamples, in words for a table's note."""
    flow = summary.flow
    if not flow.unreviewed:
        unit = "meta-analyses, as all come from one source" if flow.by_analysis else "reviews"
    elif flow.by_analysis:
        unit = "meta-analyses, as no column names their reviews"
    else:
        unit = "reviews and lone meta-analyses, which belong to none"
    return f"{unit} (only {flow.clusters}, too few to trust)" if flow.clusters < FEW_CLUSTERS else unit


def few_clusters(flow: Flow) -> list[str]:
    """A notice, if one is due. One cluster gives no interval at all."""
    if not 1 < flow.clusters < FEW_CLUSTERS:
        return []
    alone = flow.analyses if flow.by_analysis else flow.unreviewed
    counts = {("review", "reviews"): flow.clusters - alone, ("meta-analysis", "meta-analyses"): alone}
    units = " and ".join(counted(count, *nouns) for nouns, count in counts.items() if count)
    return [
        f"the bootstrap has only {units} to resample; with fewer than {FEW_CLUSTERS}, "
        "its intervals are likely to be too narrow"
    ]
