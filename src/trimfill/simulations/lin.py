"""Lin's design (section 4.1): trials of 100 to 500 participants, suppressed by one of three scenarios."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass, replace
from itertools import product
from typing import Any

import numpy as np
from scipy import special

from trimfill.arrays import Floats
from trimfill.errors import TrimfillError
from trimfill.kernels import codes
from trimfill.kernels.hybrid import Studies
from trimfill.limits import FEWEST_STUDIES
from trimfill.methods import effect_sizes
from trimfill.methods.batch import batch_of_equals
from trimfill.methods.bias_table import run_tests
from trimfill.methods.options import FitOptions, Resampling, bias_options
from trimfill.methods.schemes import studies_of_tables
from trimfill.simulations.monte_carlo import blocks, stream

_SIZES = np.arange(100, 501, 100)
_SPARED_SHARE = 0.2
_FEWER = 5


@dataclass(frozen=True)
class Design:
    """`risks` is the range of control risks for log odds ratios, and empty for SMDs."""

    studies: int
    risks: tuple[float, ...]
    tau: float
    theta: float
    suppressed: int = 0
    scenario: str = ""

    @property
    def measure(self) -> str:
        return "logOR" if self.risks else "SMD"

    @property
    def tests(self) -> tuple[str, ...]:
        return (*codes.GENERIC_TESTS, *codes.TABLE_TESTS) if self.risks else codes.GENERIC_TESTS

    @property
    def unsuppressed(self) -> "Design":
        return replace(self, suppressed=0, scenario="")


@dataclass(frozen=True)
class Outcome:
    """Both have a row for resampled and for theoretical P values; a column for each test, then the hybrid.

    `rejected` holds the shares. `draw_sd` is how far each moves with the draw of control risks.
    """

    rejected: Floats
    draw_sd: Floats


def designs_of(settings: Mapping[str, Any]) -> list[Design]:
    grid, designs = settings["lin"], []
    measures = [(tuple(sorted(map(float, risks))), "log_or") for risks in grid["control_risks"]]
    for studies, (risks, key) in product(grid["studies"], [((), "smd"), *measures]):
        counts = [count for share in grid["suppressed"] if (count := round(share * studies))]
        if studies - max(counts, default=0) < FEWEST_STUDIES:
            raise TrimfillError(
                f"lin.suppressed must leave at least {FEWEST_STUDIES} of the {studies} studies"
            )
        cells = [(0, ""), *product(counts, grid["scenarios"])]
        for tau, theta, cell in product(grid[f"{key}_taus"], grid[f"{key}_effects"], cells):
            designs.append(Design(studies, risks, float(tau), float(theta), *cell))
    if not designs:
        raise TrimfillError(
            "lin.smd_effects and lin.log_or_effects are both empty, so there is nothing to run"
        )
    return list(dict.fromkeys(designs))


def work_of(design: Design) -> float:
    return (design.studies - design.suppressed) * len(design.tests)


def simulate(design: Design, settings: Mapping[str, Any]) -> Outcome:
    grid = settings["lin"]
    rejected = _rejected(design, settings, 0, grid["replications"], grid["resamples"])
    if not design.risks or grid["other_draws"] < 2:
        return Outcome(rejected, np.zeros_like(rejected))
    # Resampling is dear, so the other draws get fewer replications wherever it is needed.
    draw_sd = _draw_sd(design, settings, max(grid["replications"] // _FEWER, 2), grid["resamples"])
    draw_sd[1, :-1] = _draw_sd(design, settings, grid["replications"], 0)[1, :-1]
    return Outcome(rejected, draw_sd)


def _draw_sd(design: Design, settings: Mapping[str, Any], replications: int, resamples: int) -> Floats:
    """The SD of each share over other draws of the control risks, less what Monte Carlo error explains."""
    draws = range(1, 1 + settings["lin"]["other_draws"])
    shares = np.array([_rejected(design, settings, draw, replications, resamples) for draw in draws])
    by_chance = (shares * (1 - shares)).mean(axis=0) / (replications - 1)
    return np.asarray(np.sqrt(np.maximum(shares.var(axis=0, ddof=1) - by_chance, 0)))


def _rejected(
    design: Design, settings: Mapping[str, Any], draw: int, replications: int, resamples: int
) -> Floats:
    seed = settings["seed"]
    # As in the paper, one draw of control risks serves every replication and scenario.
    rng = stream(seed, draw, astuple(design.unsuppressed))
    risks = rng.uniform(design.risks[0], design.risks[1], design.studies) if design.risks else None
    options, resampling = bias_options(design.tests, scheme="binary"), Resampling(resamples, seed)
    shown = np.isin(codes.TESTS, design.tests)
    # Each draw's replications have random streams of their own.
    rejections, first = np.zeros((2, len(design.tests) + 1)), draw * replications
    for block in blocks(replications, design.studies):
        trials = _published(design, _trials(design, len(block), risks, rng))
        batch = batch_of_equals(trials.y, trials.v, (f"{design}/{first + number}" for number in block))
        flat = Studies(*(values.reshape(-1, *values.shape[2:]) for values in trials))
        results = run_tests(batch, flat, options, FitOptions(), resampling)
        for source, p in enumerate((results.p_resampled, results.p_theoretical)):
            both = np.column_stack([p[:, shown], results.hybrid_p[:, source]])
            rejections[source] += (both < settings["bias_alpha"]).sum(axis=0)
    return np.asarray(rejections / replications)


def _trials(design: Design, count: int, risks: Floats | None, rng: np.random.Generator) -> Studies:
    """A row of trials for each replication, smallest first."""
    shape = (count, design.studies)
    size = np.broadcast_to(_SIZES[np.arange(design.studies) * len(_SIZES) // design.studies], shape)
    effect, arm = rng.normal(design.theta, design.tau, shape), size // 2
    if risks is None:
        # The outcome's SD cancels in Cohen's d, so the sample means and the pooled SD are drawn in its units.
        d = rng.normal(effect, np.sqrt(4 / size)) / np.sqrt(rng.chisquare(size - 2) / (size - 2))
        no_tables = np.full((*shape, 4), np.nan)
        return Studies(d, 4 / size + d**2 / (2 * (size - 2)), size.astype(float), d, no_tables, no_tables)
    events = rng.binomial(arm, special.expit(special.logit(risks) + effect)), rng.binomial(arm, risks, shape)
    raw = effect_sizes.two_by_two(*np.array([events[0], arm, events[1], arm], float))
    return studies_of_tables(raw, "logOR")


def _published(design: Design, trials: Studies) -> Studies:
    """i drops the smallest effects; ii the largest one-sided P values; iii the same, sparing large trials."""
    favour = trials.y.copy() if design.scenario == "i" else trials.y / np.sqrt(trials.v)
    if design.scenario == "iii":
        favour[:, design.studies - round(_SPARED_SHARE * design.studies) :] = np.inf
    kept = np.sort(np.argsort(favour, axis=1, kind="stable")[:, design.suppressed :], axis=1)
    rows = np.arange(len(kept))[:, None]
    return Studies(*(values[rows, kept] for values in trials))
