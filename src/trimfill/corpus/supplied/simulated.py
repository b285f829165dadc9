"""A simulated corpus of the paper's size, shaped like the real one, with known numbers of missing studies.

The parameters are rounded moments of the meta-analyses in pairwise70. No row is copied.
"""

import math
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import special

from trimfill.arrays import Flags, Floats, Ints
from trimfill.methods import effect_sizes
from trimfill.methods.batch import offsets_of, order_within
from trimfill.readers.raw import texts

BINARY, NON_BINARY = 18_562, 11_370
ID_PREFIX = "simulated-"
_SHARE_SUPPRESSED = 0.25
_MOST_STUDIES = 250


@dataclass(frozen=True)
class _Shape:
    """Studies and arm sizes are log-normal: (mean, SD) of the log. Effects are in standard units."""

    name: str
    share: float
    extra_studies: tuple[float, float]
    arm: tuple[float, float]
    arm_within: float
    effect_scale: float
    homogeneous: float
    median_tau: float


_SHAPES = (
    _Shape("logOR", 0.0, (0.97, 1.12), (4.5, 1.0), 0.9, 0.5, 0.3, 0.36),
    _Shape("MD", 0.465, (1.11, 1.2), (3.8, 0.75), 0.75, 0.4, 0.12, 0.33),
    _Shape("SMD", 0.312, (1.47, 1.15), (3.45, 0.5), 0.7, 0.45, 0.12, 0.34),
    _Shape("generic", 0.223, (1.05, 1.12), (4.3, 0.95), 0.95, 0.2, 0.25, 0.15),
)
_LOG_OR, _MD, _SMD, _GENERIC = range(len(_SHAPES))


def blocks(scale: float) -> list[tuple[int, int, int]]:
    """The first meta-analysis, and the binary and non-binary counts, of each file."""
    cuts = np.minimum(np.arange(math.ceil(scale) + 1), scale)
    binary, other = (np.round(cuts * count).astype(int).tolist() for count in (BINARY, NON_BINARY))
    return [
        (binary[i] + other[i], binary[i + 1] - binary[i], other[i + 1] - other[i])
        for i in range(len(cuts) - 1)
    ]


def simulate(seed: int, first: int, binary: int, non_binary: int) -> tuple[pa.Table, pa.Table]:
    """A table of studies as a user might supply it, and the truth about each of its meta-analyses."""
    rng = np.random.default_rng([seed, first])
    count = binary + non_binary
    others = rng.choice(len(_SHAPES), non_binary, p=[shape.share for shape in _SHAPES])
    kind = rng.permutation(np.concatenate([np.full(binary, _LOG_OR), others]))

    def parameter(name: str) -> Floats:
        return np.asarray(np.array([getattr(shape, name) for shape in _SHAPES])[kind].T)

    n = np.minimum(5 + np.asarray(rng.lognormal(*parameter("extra_studies")), np.int64), _MOST_STUDIES)
    k0 = (rng.random(count) < _SHARE_SUPPRESSED) * (1 + rng.binomial(n, 0.2))
    on_right = rng.random(count) < 0.5
    theta = parameter("effect_scale") * np.clip(rng.standard_t(4, count), -6, 6)
    tau = (
        (rng.random(count) > parameter("homogeneous"))
        * parameter("median_tau")
        * rng.lognormal(0, 0.6, count)
    )

    owner = np.repeat(np.arange(count), n + k0)
    log_arm = rng.normal(np.asarray(rng.normal(*parameter("arm")))[owner], parameter("arm_within")[owner])
    arms = np.maximum(np.round(np.exp(log_arm + rng.normal(0, 0.15, (2, len(owner))))), 5)
    effect = rng.normal(theta[owner], tau[owner])
    unit = np.where(
        kind == _MD, rng.lognormal(1.5, 1.5, count), np.where(kind == _SMD, rng.lognormal(1.5, 0.7, count), 1)
    )
    columns = _continuous(rng, kind[owner], effect, arms, unit[owner])
    counts, first_draw = _events(
        rng, kind[owner] == _LOG_OR, effect, arms, rng.normal(-2.0, 1.5, count)[owner]
    )
    columns |= {"events1": counts[0], "n1": arms[0], "events2": counts[1], "n2": arms[1]}

    published = _not_suppressed(
        _observed_effects(columns, kind[owner]) * np.where(on_right, -1, 1)[owner], owner, k0
    )
    # Real reviews also list trials with no events, which ingest has to leave out.
    unusable = np.flatnonzero((np.abs(first_draw - counts) > 0).any(axis=0) & published)
    rows = np.concatenate([np.flatnonzero(published), unusable])
    order = np.argsort(owner[rows], kind="stable")
    columns = {name: values[rows[order]] for name, values in columns.items()}
    columns["events1"], columns["events2"] = np.hstack([counts[:, published], first_draw[:, unusable]])[
        :, order
    ]
    owner = owner[rows[order]]

    ids = _numbered(ID_PREFIX, first + 1 + np.arange(count))
    review_ends = np.cumsum(np.ceil(rng.lognormal(1.9, 1.25, count)))
    review_starts = np.concatenate([[0], review_ends])[
        np.searchsorted(review_ends, np.arange(count), "right")
    ]
    names = texts([shape.name for shape in _SHAPES])
    reviews = _numbered("simulated review ", first + 1 + review_starts.astype(np.int64))
    position = _position_within(owner)
    labels = texts([f"Simulated study {each + 1}" for each in range(position.max(initial=0) + 1)])
    studies = pa.table(
        {
            "analysis_id": ids.take(owner),
            "review": reviews.take(owner),
            "outcome_name": pc.binary_join_element_wise("Simulated outcome", names, ", ").take(kind[owner]),
            "study": labels.take(position),
            "measure": names.take(kind[owner]),
            **{name: pa.array(values, from_pandas=True) for name, values in columns.items()},
        }
    )
    scale = np.where(kind == _MD, unit, 1)
    side = texts(["left", "right"]).take(pa.array(on_right.astype(np.int64), mask=k0 == 0))
    return studies, pa.table(
        {"analysis_id": ids, "k0": k0, "side": side, "theta": theta * scale, "tau": tau * scale}
    )


def _numbered(prefix: str, numbers: Ints) -> pa.Array:
    return pc.binary_join_element_wise(prefix, pc.utf8_lpad(pa.array(numbers).cast(pa.string()), 5, "0"), "")


def _position_within(owner: Ints) -> Ints:
    return np.arange(len(owner)) - offsets_of(np.bincount(owner))[owner]


def _events(
    rng: np.random.Generator, is_binary: Flags, log_or: Floats, arms: Floats, typical_logit: Floats
) -> tuple[Floats, Floats]:
    """Event counts that give an odds ratio, and the counts of the first try, which may not."""
    logit = np.clip(rng.normal(typical_logit, 0.75), -6, 4)
    risks, sizes = special.expit([logit + log_or / 2, logit - log_or / 2]), arms.astype(np.int64)
    events = rng.binomial(sizes, risks)
    first_draw, again = events.copy(), np.flatnonzero(is_binary)
    while len(
        again := again[
            (events[:, again] == 0).all(axis=0) | (events[:, again] == sizes[:, again]).all(axis=0)
        ]
    ):
        events[:, again] = rng.binomial(sizes[:, again], risks[:, again])
    return np.where(is_binary, events, np.nan), np.where(is_binary, first_draw, np.nan)


def _continuous(
    rng: np.random.Generator, kind: Ints, effect: Floats, arms: Floats, unit: Floats
) -> dict[str, Floats]:
    """Means and SDs to about three digits of the outcome's scale, and given effects to two decimals."""
    step = 10.0 ** np.floor(np.log10(unit) - 1.3)
    means = unit * (3 + rng.normal([effect, np.zeros(len(effect))], 1 / np.sqrt(arms)))
    sds = np.maximum(unit * np.sqrt(rng.chisquare(arms - 1) / (arms - 1)), step)
    means, sds = (
        np.where(np.isin(kind, (_MD, _SMD)), np.round(np.round(x / step) * step, 12), np.nan)
        for x in (means, sds)
    )
    se = np.sqrt((1 / arms).sum(axis=0))
    yi, sei = np.where(kind == _GENERIC, [np.round(rng.normal(effect, se), 2), np.round(se, 4)], np.nan)
    return {"yi": yi, "sei": sei, "mean1": means[0], "sd1": sds[0], "mean2": means[1], "sd2": sds[1]}


def _observed_effects(columns: dict[str, Floats], kind: Ints) -> Floats:
    means = [columns[name] for name in effect_sizes.MEANS]
    log_or = effect_sizes.log_odds_ratio(
        effect_sizes.two_by_two(*(columns[name] for name in effect_sizes.COUNTS))
    )
    by_kind = [
        log_or[0],
        effect_sizes.mean_difference(*means)[0],
        effect_sizes.hedges_g(*means)[0],
        columns["yi"],
    ]
    return np.asarray(np.choose(kind, by_kind))


def _not_suppressed(turned: Floats, owner: Ints, k0: Ints) -> Flags:
    rank = np.empty(len(owner), np.int64)
    rank[order_within(owner, turned)] = _position_within(owner)
    return rank >= k0[owner]
