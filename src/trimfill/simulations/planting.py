"""Draw meta-analyses on real designs, with a known truth and a planted bias in favour of positive results."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import special

from trimfill.arrays import Flags, Floats, Ints, Words
from trimfill.kernels import codes
from trimfill.kernels.adjustment_codes import SCENARIOS, TRUTHS
from trimfill.kernels.iteration import trimming_space
from trimfill.kernels.planting import ONE_IN, plant_partition
from trimfill.kernels.selection_likelihood import STEP
from trimfill.kernels.streams import stream_states
from trimfill.kernels.twins import draw_means, draw_uniforms
from trimfill.methods.batch import NO_SIDE, Batch, offsets_of
from trimfill.methods.effect_sizes import log_odds_ratio
from trimfill.methods.trials import Trials, smd_of
from trimfill.methods.twins import new_tables
from trimfill.summaries.planted import NORMAL, REDRAWN

# Replications are drawn together up to this many studies.
_STUDIES_AT_A_TIME = 200_000


@dataclass(frozen=True)
class Designs:
    """What is taken from real meta-analyses: their variances or trials, their pooled effects and their τ²."""

    batch: Batch
    trials: Trials
    theta: Floats
    tau2: Floats

    @property
    def have_trials(self) -> Flags:
        """Trials are drawn on these two scales, so only on these is the true effect known."""
        return np.isin(self.trials.measures, ("logOR", "SMD"))


@dataclass(frozen=True)
class Planted:
    """Some replications of every design, end to end, under one scenario and one truth."""

    scenario: str
    redrawn: bool
    truth: str
    # For each replication, the position of the real meta-analysis whose design it has.
    origins: Ints
    true_effects: Floats
    batch: Batch


def plant(designs: Designs, replications: int, seed: int) -> Iterator[Planted]:
    real, ids = designs.batch, designs.batch.ids.tolist()
    space = trimming_space(2 * real.largest, 1)  # room to sort the hidden studies too
    together = max(_STUDIES_AT_A_TIME // len(real.yi), 1)
    for (scenario, redrawn), truth in product(dict.fromkeys([*NORMAL, *REDRAWN]), TRUTHS):
        effects = np.abs(designs.theta) if truth == "observed" else np.zeros(len(real))
        purpose = f"planted/{scenario}/{truth}"
        states = stream_states(seed, purpose, ids)
        for done in range(0, replications, together):
            numbers = range(done, min(done + together, replications))
            origins = np.tile(np.arange(len(real)), len(numbers))
            offsets = offsets_of(real.sizes[origins])
            if redrawn:
                own_states = stream_states(
                    seed, purpose, (f"{number}/{each}" for number in numbers for each in ids)
                )
                yi, vi = _redrawn(designs, origins, effects, scenario, own_states)
            else:
                yi, vi = np.empty((2, offsets[-1]))
                code, tau2 = SCENARIOS.index(scenario), designs.tau2.copy()
                plant_partition(real.vi, real.offsets, effects, tau2, code, states, space, yi, vi)
            batch = Batch(
                real.ids[origins], offsets, yi, vi, np.full(len(origins), NO_SIDE), np.arange(len(yi))
            )
            yield Planted(scenario, redrawn, truth, origins, effects[origins], batch)


def _redrawn(
    designs: Designs, origins: Ints, effects: Floats, scenario: str, states: Words
) -> tuple[Floats, Floats]:
    """Fill each place in a meta-analysis by drawing new studies until one is published."""
    n = designs.batch.sizes[origins]
    hidden = (n + 1) // 3 * (scenario == "extreme")  # n/3, rounded
    owner = np.repeat(np.arange(len(origins)), n + hidden)
    yi, vi, empty = np.empty(len(owner)), np.empty(len(owner)), np.arange(len(owner))
    while len(empty):
        yi[empty], vi[empty] = _new_studies(designs, origins, effects, owner[empty], states)
        chance = _chance_of_publication(yi[empty] / np.sqrt(vi[empty]), scenario)
        empty = empty[_uniforms(owner[empty], states) > chance]
    rank = np.arange(len(owner)) - offsets_of(n + hidden)[owner]
    published = np.lexsort((yi, owner))[rank >= hidden[owner]]
    return yi[published], vi[published]


def _chance_of_publication(z: Floats, scenario: str) -> Floats:
    if scenario == "smooth":  # Begg and Mazumdar (1994)
        return np.asarray(np.exp(-4 * special.ndtr(-z) ** 1.5))
    return np.where((z >= STEP) | (scenario != "significance"), 1.0, 1 / ONE_IN)


def _new_studies(
    designs: Designs, origins: Ints, effects: Floats, owner: Ints, states: Words
) -> tuple[Floats, Floats]:
    """A study for each entry of `owner`, which names its replication, like a real one picked at random."""
    real, trials, origin = designs.batch, designs.trials, origins[owner]
    source = (
        real.offsets[origin] + np.ceil(_uniforms(owner, states) * real.sizes[origin]).astype(np.int64) - 1
    )
    vi = real.vi[source]
    noise = special.ndtri(np.minimum(_uniforms(owner, states), np.nextafter(1, 0)))
    yi = effects[origin] + np.sqrt(vi + designs.tau2[origin]) * noise
    # Trials are drawn in the real direction, so that rare events stay rare, and are then turned.
    sign, pooled = np.where(designs.theta < 0, -1.0, 1.0), np.zeros((len(origins), codes.POOLED_COLUMNS))
    pooled[:, codes.THETA], pooled[:, codes.TAU2] = (sign * effects)[origins], designs.tau2[origins]

    own = (trials.measures == "logOR")[origin]
    tables = new_tables(trials.tables[source[own]], _offsets(owner[own], states), pooled, states)
    yi[own], vi[own] = log_odds_ratio(tables)

    own = (trials.measures == "SMD")[origin]
    n1, n2, (difference, sd) = trials.n1[source[own]], trials.n2[source[own]], np.empty((2, own.sum()))
    draw_means(n1, n2, _offsets(owner[own], states), pooled, states, difference, sd)
    yi[own], vi[own] = smd_of(difference, sd, n1, n2)
    return np.where(designs.have_trials, sign, 1.0)[origin] * yi, vi


def _offsets(owner: Ints, states: Words) -> Ints:
    return offsets_of(np.bincount(owner, minlength=len(states)))


def _uniforms(owner: Ints, states: Words) -> Floats:
    drawn = np.empty(len(owner))
    draw_uniforms(_offsets(owner, states), states, drawn)
    return drawn
