"""The asymmetry tests for 2×2 tables (Lin 2020, section 2.2), and the tables behind a resample (3.3).

A table is a row a, b, c, d: events and non-events under treatment, then under control.
"""

import math

from trimfill.arrays import Flags, Floats
from trimfill.kernels.asymmetry import Testing, begg_z, regress_on_se, slope_t, slope_z
from trimfill.kernels.codes import AS_RANK, AS_REG, AS_REG_HET, INV_N, SCORE, SMOOTHED, SMOOTHED_HET, N
from trimfill.kernels.jit import helper
from trimfill.kernels.kendall import kendall_z
from trimfill.kernels.least_squares import fit_line


@helper
def cells_of(tables: Floats, i: int) -> tuple[float, float, float, float]:
    return tables[i, 0], tables[i, 1], tables[i, 2], tables[i, 3]


@helper
def table_statistics(log_or: Floats, tables: Floats, wanted: Flags, space: Testing, out: Floats) -> None:
    """Every test but `count`, on tables that have had the continuity correction."""
    n = len(log_or)
    x, w, y, v = space.x[:n], space.w[:n], space.y[:n], space.v[:n]

    # Macaskill's and Peters' regressions on the sample size.
    treated_risk = control_risk = 0.0
    for i in range(n):
        a, b, c, d = cells_of(tables, i)
        x[i] = a + b + c + d
        v[i] = x[i] / ((a + c) * (b + d))
        treated_risk += a / (a + b)
        control_risk += c / (c + d)
    out[N] = slope_t(fit_line(log_or, v, x, 0.0, w), n)
    for i in range(n):
        x[i] = 1.0 / x[i]
    out[INV_N] = slope_t(fit_line(log_or, v, x, 0.0, w), n)

    # Jin's variances, from the mean risks.
    treated_spread = treated_risk / n * (1.0 - treated_risk / n)
    control_spread = control_risk / n * (1.0 - control_risk / n)
    for i in range(n):
        a, b, c, d = cells_of(tables, i)
        v[i] = 1.0 / ((a + b) * treated_spread) + 1.0 / ((c + d) * control_spread)
    additive, _, equal = regress_on_se(log_or, v, space)
    out[SMOOTHED], out[SMOOTHED_HET] = slope_z(equal), slope_z(additive)

    # Harbord's efficient score and its variance.
    for i in range(n):
        a, b, c, d = cells_of(tables, i)
        size = a + b + c + d
        v[i] = size * size * (size - 1.0) / ((a + b) * (c + d) * (a + c) * (b + d))
        y[i] = (a - (a + c) * (a + b) / size) * v[i]
        x[i] = math.sqrt(v[i])
    out[SCORE] = slope_t(fit_line(y, v, x, 0.0, w), n)

    # Rücker's arcsine difference.
    if wanted[AS_RANK] or wanted[AS_REG] or wanted[AS_REG_HET]:
        for i in range(n):
            a, b, c, d = cells_of(tables, i)
            y[i] = math.asin(math.sqrt(a / (a + b))) - math.asin(math.sqrt(c / (c + d)))
            v[i] = 0.25 / (a + b) + 0.25 / (c + d)
        out[AS_RANK] = begg_z(y, v, space)
        additive, _, equal = regress_on_se(y, v, space)
        out[AS_REG], out[AS_REG_HET] = slope_z(equal), slope_z(additive)


@helper
def count_z(tables: Floats, space: Testing) -> float:
    """Schwarzer's rank test on the event counts, with the cells rounded to whole numbers."""
    concordant = discordant = 0.0
    for i in range(len(tables)):
        a, b, c, d = _whole_cells(tables, i)
        size = max(a + b + c + d, 1.0)
        concordant += a * d / size
        discordant += b * c / size
    if concordant == 0.0 or discordant == 0.0:
        return math.nan
    mantel_haenszel = concordant / discordant
    n = 0
    for i in range(len(tables)):
        a, b, c, d = _whole_cells(tables, i)
        mean, variance = _hypergeometric_moments(a + b, c + d, a + c, mantel_haenszel, space.negligible)
        if variance > 0.0:  # a table with an empty margin says nothing
            space.y[n], space.v[n] = (a - mean) / math.sqrt(variance), 1.0 / variance
            n += 1
    return kendall_z(space.y[:n], space.v[:n], space.ranks) if n >= 3 else math.nan


@helper
def _whole_cells(tables: Floats, i: int) -> tuple[float, float, float, float]:
    a, b, c, d = cells_of(tables, i)
    return float(int(a + 0.5)), float(int(b + 0.5)), float(int(c + 0.5)), float(int(d + 0.5))


@helper
def _hypergeometric_moments(
    treated: float, control: float, events: float, psi: float, negligible: float
) -> tuple[float, float]:
    """Mean and variance of the treated arm's events, given the margins and the odds ratio ψ."""
    lowest, highest = max(0.0, events - control), min(events, treated)
    if lowest == highest:
        return lowest, 0.0
    # Start at the count whose table has the odds ratio ψ, so that the terms only shrink.
    linear = psi * (treated + events) + control - events
    constant = psi * treated * events
    centre = 2.0 * constant / (linear + math.sqrt(max(linear * linear - 4.0 * (psi - 1.0) * constant, 0.0)))
    start = min(max(float(int(centre + 0.5)), lowest), highest)

    total, first, second = 1.0, 0.0, 0.0
    term, x = 1.0, start
    while x < highest and term > negligible:
        term *= psi * (treated - x) * (events - x) / ((x + 1.0) * (control - events + x + 1.0))
        x += 1.0
        total, first, second = total + term, first + term * (x - start), second + term * (x - start) ** 2
    term, x = 1.0, start
    while x > lowest and term > negligible:
        term *= x * (control - events + x) / (psi * (treated - x + 1.0) * (events - x + 1.0))
        x -= 1.0
        total, first, second = total + term, first + term * (x - start), second + term * (x - start) ** 2
    shift = first / total
    return start + shift, second / total - shift * shift


@helper
def solve_table(log_or: float, variance: float, like: Floats, out: Floats) -> bool:
    """Write the table with the arm sizes of `like` that has this log odds ratio and variance.

    Of two, it is the one nearer `like` in control risk. False if there is none: the risks would go to
    0 or 1, which leaves a column empty.
    """
    treated, control, ratio = like[0] + like[1], like[2] + like[3], math.exp(log_or)
    # The variance equation is a quadratic in the control arm's odds.
    square = 1.0 / control + ratio / treated
    linear = variance - 2.0 / control - 2.0 / treated
    constant = 1.0 / control + 1.0 / (ratio * treated)
    discriminant = linear * linear - 4.0 * square * constant
    if not (discriminant >= 0.0 and linear > 0.0):
        return False
    half = 0.5 * (linear + math.sqrt(discriminant))
    low, high, risk = constant / half, half / square, like[2] / control
    odds = low if abs(low / (1.0 + low) - risk) <= abs(high / (1.0 + high) - risk) else high
    out[1], out[3] = treated / (1.0 + odds * ratio), control / (1.0 + odds)
    out[0], out[2] = out[1] * odds * ratio, out[3] * odds
    return True
