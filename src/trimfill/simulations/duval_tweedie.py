"""Duval and Tweedie's design: symmetric funnels about zero, less their k0 smallest effects."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from trimfill.arrays import Floats, Ints
from trimfill.errors import TrimfillError
from trimfill.kernels import codes
from trimfill.kernels.estimators import k0_about_known_centre
from trimfill.limits import FEWEST_STUDIES
from trimfill.methods.batch import batch_of_equals
from trimfill.methods.fits import fit_batch
from trimfill.methods.options import FitOptions
from trimfill.simulations.monte_carlo import blocks

# Each study's standard deviation is drawn from this gamma distribution.
_SHAPE, _SCALE = 3, 1 / 9
_BLOCK_STUDIES = 200_000


@dataclass(frozen=True)
class Design:
    studies: int
    suppressed: int


@dataclass(frozen=True)
class Outcome:
    """A row for each replication. k0 is by estimator; θ and its SE are before filling, then by estimator."""

    iterative: Ints
    known_centre: Ints
    theta: Floats
    se: Floats


def designs_of(settings: Mapping[str, Any]) -> list[Design]:
    grid = settings["duval_tweedie"]
    if min(grid["studies"]) - max(grid["suppressed"]) < FEWEST_STUDIES:
        raise TrimfillError(f"duval_tweedie.suppressed must leave at least {FEWEST_STUDIES} of the studies")
    cells = [*product(grid["suppressed"], grid["studies"]), *product([0], grid["null_studies"])]
    return [Design(studies, suppressed) for suppressed, studies in dict.fromkeys(cells)]


def work_of(design: Design) -> float:
    return design.studies


def simulate(design: Design, settings: Mapping[str, Any]) -> Outcome:
    rng = np.random.default_rng([settings["seed"], design.studies, design.suppressed])
    numbers = blocks(settings["duval_tweedie"]["replications"], design.studies, _BLOCK_STUDIES)
    results = [_replicate(design, len(block), rng) for block in numbers]
    return Outcome(*map(np.concatenate, zip(*results, strict=True)))


def _replicate(design: Design, count: int, rng: np.random.Generator) -> tuple[Ints, Ints, Floats, Floats]:
    sd = rng.gamma(_SHAPE, _SCALE, (count, design.studies))
    effects = rng.normal(0, sd)
    published = np.argsort(effects, axis=1)[:, design.suppressed :]
    yi, sei = np.take_along_axis(effects, published, 1), np.take_along_axis(sd, published, 1)
    fits = fit_batch(batch_of_equals(yi, sei**2, map(str, range(count))), FitOptions(side="left"))
    known_centre = np.empty((count, 3), np.int64)
    k0_about_known_centre(yi, 0.0, known_centre)
    pooled = np.concatenate([fits.observed[:, None], fits.adjusted], axis=1)
    return fits.counts[..., codes.K0], known_centre, pooled[..., codes.THETA], pooled[..., codes.SE]
