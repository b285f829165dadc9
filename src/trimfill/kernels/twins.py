"""Meta-analyses like the observed ones but with no publication bias. `pooled` has each one's θ, τ² and Q.

Every meta-analysis draws from its own row of `states`.
"""

import math

from trimfill.arrays import Floats, Ints, Words
from trimfill.kernels.codes import EE, TAU2, THETA, Q
from trimfill.kernels.draws import binomial, draw_binomial, draw_chi_square
from trimfill.kernels.jit import inlined, kernel
from trimfill.kernels.pooling import fit_model
from trimfill.kernels.streams import draw_normal, draw_uniform

# No arm can tell a larger log odds ratio from this one, and `exp` would overflow.
_LARGEST_LOG_OR = 200.0


@kernel
def draw_matched(
    vi: Floats, offsets: Ints, pooled: Floats, method: int, states: Words, w: Floats, out: Floats
) -> None:
    """Effects from N(0, v + τ²), scaled to the observed Q and then shifted to the observed θ."""
    for a in range(len(offsets) - 1):
        y, v = out[offsets[a] : offsets[a + 1]], vi[offsets[a] : offsets[a + 1]]
        for i in range(len(y)):
            y[i] = math.sqrt(v[i] + pooled[a, TAU2]) * draw_normal(states[a])
        scale = math.sqrt(pooled[a, Q] / fit_model(y, v, y[:0], EE, w)[0].rss)
        for i in range(len(y)):
            y[i] *= scale
        shift = pooled[a, THETA] - fit_model(y, v, y[:0], method, w)[0].mean
        for i in range(len(y)):
            y[i] += shift


@kernel
def draw_tables(tables: Floats, offsets: Ints, pooled: Floats, states: Words, out: Floats) -> None:
    """New trials with the arm sizes and control risks of `tables`, and log odds ratios from N(θ, τ²).

    `out` has a row for each of the four cells, and takes as many copies of all the tables as it has room for.
    """
    for a in range(len(offsets) - 1):
        theta, tau, state = pooled[a, THETA], math.sqrt(pooled[a, TAU2]), states[a]
        ratio = _odds_ratio(theta)
        for i in range(offsets[a], offsets[a + 1]):
            treated, control, odds = arms_of(tables, i)
            first = second = binomial(control, odds)
            if tau == 0.0:  # otherwise every trial has a treated arm of its own
                first = binomial(treated, odds * ratio)
            for trial in range(i, out.shape[1], len(tables)):
                events1 = events2 = 0.0
                # A trial with no events, or only events, would be left out of a meta-analysis.
                while not 0.0 < events1 + events2 < treated + control:
                    if tau > 0.0:
                        first = binomial(treated, odds * _odds_ratio(theta + tau * draw_normal(state)))
                    events1, events2 = draw_binomial(state, first), draw_binomial(state, second)
                out[0, trial], out[1, trial] = events1, treated - events1
                out[2, trial], out[3, trial] = events2, control - events2


@inlined
def arms_of(tables: Floats, i: int) -> tuple[float, float, float]:
    """The sizes of a trial's two arms, and the odds of an event in the control arm."""
    treated = max(float(int(tables[i, 0] + tables[i, 1] + 0.5)), 1.0)
    control = max(float(int(tables[i, 2] + tables[i, 3] + 0.5)), 1.0)
    return treated, control, (tables[i, 2] + 0.5) / (tables[i, 3] + 0.5)


@inlined
def _odds_ratio(log_or: float) -> float:
    return math.exp(min(log_or, _LARGEST_LOG_OR))


@kernel
def draw_means(
    n1: Floats, n2: Floats, offsets: Ints, pooled: Floats, states: Words, difference: Floats, sd: Floats
) -> None:
    """Each trial's difference in means and pooled SD, in true SDs: the two parts of a noncentral t.

    `difference` and `sd` take as many copies of all the trials as they have room for.
    """
    for a in range(len(offsets) - 1):
        for i in range(offsets[a], offsets[a + 1]):
            spread, df = math.sqrt(pooled[a, TAU2] + 1.0 / n1[i] + 1.0 / n2[i]), n1[i] + n2[i] - 2.0
            for trial in range(i, len(sd), len(n1)):
                difference[trial] = pooled[a, THETA] + spread * draw_normal(states[a])
                sd[trial] = math.sqrt(draw_chi_square(states[a], df) / df)


@kernel
def draw_uniforms(offsets: Ints, states: Words, out: Floats) -> None:
    """A number in (0, 1] for each study."""
    for a in range(len(offsets) - 1):
        for i in range(offsets[a], offsets[a + 1]):
            out[i] = draw_uniform(states[a])
