"""Simulated meta-analyses to check the model average, in units of the prior scale. Positive is favoured."""

import numpy as np
from scipy import special

from validation.robma import BIASES


def awkward_cases(seed=1):
    """By name, the effects and their standard errors."""
    rng = np.random.default_rng(seed)

    def drawn(n, mu, tau, low, high, slope=0.0, keep=lambda z: 1.0):
        se = np.exp(rng.uniform(np.log(low), np.log(high), 200 * n))
        y = rng.normal(mu + slope * se, np.hypot(se, tau))
        kept = np.flatnonzero(rng.random(len(y)) < keep(y / se))[:n]
        return y[kept], se[kept]

    def with_study(case, y, se):
        return np.append(case[0], y), np.append(case[1], se)

    return {
        "three studies": drawn(3, 0.3, 0.1, 0.1, 0.4),
        "all significant, no effect": drawn(15, 0, 0, 0.1, 0.4, keep=lambda z: z > 1.96),
        "all significant, heterogeneous": drawn(40, 0, 0.3, 0.05, 0.4, keep=lambda z: z > 1.96),
        "all significant, both ways": drawn(20, 0, 0.1, 0.1, 0.4, keep=lambda z: abs(z) > 1.96),
        "all far beyond significance": drawn(8, 1, 0.05, 0.01, 0.05),
        "none significant": drawn(25, 0.1, 0, 0.1, 0.4, keep=lambda z: abs(z) < 1.6),
        "all marginal": drawn(8, 0.2, 0, 0.1, 0.3, keep=lambda z: (z > 1.65) & (z < 1.96)),
        "all positive": drawn(30, -0.1, 0.2, 0.1, 0.4, keep=lambda z: z > 0),
        "all in the other direction": drawn(12, -0.6, 0.1, 0.1, 0.3),
        "equal variances": drawn(20, 0.4, 0, 0.1, 0.1),
        "equal and tiny variances": drawn(10, 0.05, 0, 0.002, 0.002),
        "identical effects": (np.full(6, 0.3), np.linspace(0.05, 0.3, 6)),
        "a steep funnel": drawn(20, 0, 0, 0.02, 0.5, slope=6),
        "an outlier": with_study(drawn(9, 0.2, 0, 0.05, 0.2), 40, 0.3),
        "two peaks in tau": with_study(drawn(6, 0.2, 0, 0.02, 0.05), 9, 1.6),
        "two peaks in mu": drawn(7, 6.5, 0.1, 0.1, 0.5),
        "variances far apart": drawn(20, 0.2, 0.05, 1e-5, 1e5),
        "a tiny prior scale": drawn(10, 300, 100, 100, 400),
        "a huge prior scale": drawn(10, 3e-4, 1e-4, 1e-4, 4e-4),
        "a huge prior scale, heterogeneous": drawn(30, 3e-3, 4e-3, 1e-4, 4e-4),
        "only the far tail is seen": (0.004 + rng.gamma(0.5, 0.03, 60), np.linspace(0.001, 0.002, 60)),
        "many studies": drawn(200, 0.05, 0.2, 0.05, 0.4),
        "many studies, selected": drawn(200, 0.1, 0.2, 0.05, 0.4, keep=lambda z: np.where(z > 1.96, 1, 0.1)),
    }


def from_the_prior(n, rng):
    """μ, τ, whether there is bias, and the effects and standard errors of n published studies."""
    mu, tau = rng.normal() * rng.integers(2), 0.15 / rng.exponential() * rng.integers(2)
    bias, setting, _ = BIASES[rng.choice(len(BIASES), p=[prior for *_, prior in BIASES])]
    se = rng.uniform(0.08, 0.5, n)
    mean, sd = np.full(n, mu), np.hypot(se, tau)
    if bias in ("PET", "PEESE"):
        mean += setting * abs(rng.standard_cauchy()) * (se if bias == "PET" else se**2)
    y = rng.normal(mean, sd)
    if bias.endswith("sided"):
        weights = np.append(1, np.sort(rng.random(len(setting)))[::-1])
        waiting = np.ones(n, bool)
        while waiting.any():
            y[waiting] = rng.normal(mean, sd)[waiting]
            p = 2 * special.ndtr(-abs(y) / se) if bias == "two-sided" else special.ndtr(-y / se)
            waiting &= rng.random(n) > weights[np.searchsorted(setting, p)]
    return mu, tau, bias != "none", y, se
