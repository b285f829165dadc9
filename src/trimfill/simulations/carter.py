"""Carter and others' (2019) design: two-group experiments, published with a chance set by their P values."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from trimfill.arrays import Floats
from trimfill.errors import TrimfillError
from trimfill.methods.batch import batch_of_equals
from trimfill.methods.catalogue import methods_of
from trimfill.methods.estimates import Estimates, Evidence, Method, side_by_side
from trimfill.methods.options import FitOptions
from trimfill.methods.own_methods import Failures, failures_of
from trimfill.simulations.monte_carlo import Simulated, blocks, mean, rate_of, stream

# The paper's names for our methods.
LABELS = {"unadjusted": "RE", "L0": "TF", "pet_peese": "PET-PEESE", "selection": "3PSM", "waap": "WAAP-WLS"}
ALPHA = 0.05
_OPTIONS = FitOptions(side="left", iter_method="REML", pool_method="REML")
# A group's size has this inverse gamma distribution, between these bounds.
_SHAPE, _SCALE, _SMALLEST, _LARGEST = 1.15326986, 21.6322, 5, 1905


class Censoring(NamedTuple):
    """The chance of publication for three kinds of result. A significant positive one is always published."""

    positive: float
    negative: float
    clearly_negative: float


CENSORING = {"none": Censoring(1, 1, 1), "medium": Censoring(0.2, 0.05, 0.5), "high": Censoring(0.05, 0, 0.2)}


@dataclass(frozen=True)
class Design:
    censoring: str
    tau: float
    delta: float
    studies: int


class Performance(NamedTuple):
    """One method in one design, over the replications in which it gave an estimate."""

    error: Simulated
    squared_error: Simulated
    coverage: Simulated
    significant: Simulated
    significant_positive: Simulated
    significant_negative: Simulated


@dataclass(frozen=True)
class Outcome:
    by_method: Mapping[str, Performance]
    failures: list[Failures]


def designs_of(settings: Mapping[str, Any]) -> list[Design]:
    for name in (method.name for method in methods_of(settings) if method.name in LABELS.values()):
        raise TrimfillError(f"{name!r} is Carter's name for a built-in method; give your function another")
    grid = settings["carter"]
    # 0, 0.0 and -0.0 must seed the same stream.
    taus, deltas = ([value + 0.0 for value in grid[key]] for key in ("taus", "effects"))
    return [Design(*each) for each in product(grid["censoring"], taus, deltas, map(int, grid["studies"]))]


def work_of(design: Design) -> float:
    return design.studies


def simulate(design: Design, settings: Mapping[str, Any]) -> Outcome:
    rng, methods = stream(settings["seed"], astuple(design)), methods_of(settings)
    name = "k = {studies}, delta = {delta:g}, tau = {tau:g}, censoring {censoring}".format(**vars(design))
    fitted, failures = [], []
    for block in blocks(settings["carter"]["replications"], design.studies):
        yi, vi = published_studies(design, len(block), rng)
        batch = batch_of_equals(yi, vi, (f"{name}, replication {number + 1}" for number in block))
        prior_scales = partial(np.full, len(block), float(settings["prior_scale"] or 1))
        fitted.append(side_by_side(Evidence(batch, _OPTIONS, prior_scales), methods))
        failures += failures_of(fitted[-1].traceback, batch.ids, methods)
    estimates = Estimates(*map(np.concatenate, zip(*fitted, strict=True)))
    return Outcome(_performances(estimates, methods, design.delta), failures)


def _performances(estimates: Estimates, methods: list[Method], delta: float) -> dict[str, Performance]:
    found = {}
    for column, method in enumerate(methods):
        own = Estimates._make(values[~estimates.stood_in[:, column], column] for values in estimates)
        significant = own.p_theta < ALPHA
        found[method.name] = Performance(
            error=mean(own.theta - delta),
            squared_error=mean((own.theta - delta) ** 2),
            coverage=rate_of((own.ci_low <= delta) & (delta <= own.ci_high)),
            significant=rate_of(significant),
            significant_positive=rate_of(significant & (own.theta > 0)),
            significant_negative=rate_of(significant & (own.theta < 0)),
        )
    return found


def published_studies(design: Design, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Cohen's d and its variance, with a row for each of `count` meta-analyses."""
    wanted, found = count * design.studies, np.empty((2, 0))
    while found.shape[1] < wanted:
        d, v, p = _experiments(design, wanted, rng)
        published = rng.random(len(d)) < chance_of_publication(d, p, CENSORING[design.censoring])
        found = np.hstack([found, [d[published], v[published]]])
    yi, vi = found[:, :wanted].reshape(2, count, design.studies)
    return yi, vi


def _experiments(design: Design, most: int, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
    """Cohen's d, its variance and Welch's P, from the means and variances of two groups of n."""
    sizes = _SCALE / rng.gamma(_SHAPE, 1, most)
    n = np.round(sizes[(sizes >= _SMALLEST) & (sizes <= _LARGEST)])
    difference = rng.normal(design.delta, np.sqrt(design.tau**2 + 2 / n))
    first, second = rng.chisquare(n - 1, (2, len(n))) / (n - 1)
    d = difference / np.sqrt((first + second) / 2)
    df = (n - 1) * (first + second) ** 2 / (first**2 + second**2)
    return d, 2 / n + d**2 / (4 * n), 2 * special.stdtr(df, -np.abs(d) * np.sqrt(n / 2))


def chance_of_publication(d: Floats, p: Floats, censoring: Censoring) -> Floats:
    def falling(start: float, end: float, before: float, after: float) -> Floats:
        fallen = 1 - 2 ** (-10 * np.maximum(p - start, 0) / (end - start))
        return np.where(p < end, before + (after - before) * fallen, after)

    if_positive = falling(0.05, 0.1, 1, censoring.positive)
    return np.where(d > 0, if_positive, falling(0.001, 0.01, censoring.clearly_negative, censoring.negative))
