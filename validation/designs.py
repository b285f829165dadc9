"""Simulated meta-analyses with no publication bias, drawn by NumPy and not by trimfill's own kernels."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from trimfill.methods.effect_sizes import MEASURES


@dataclass(frozen=True)
class Design:
    """`arms` and `risks` are the ranges of the control arms' sizes and risks. With no risks, it is of SMDs.

    The treated arm is `allocation` times the size of the control arm.
    """

    trials: int
    theta: float
    tau: float
    risks: tuple[float, float] | None = None
    arms: tuple[int, int] = (50, 250)
    allocation: float = 1
    measure: str = "logOR"

    def __str__(self) -> str:
        data = "{}, risks {} to {}".format(self.measure, *self.risks) if self.risks else "SMD"
        arms = "{} to {}".format(*self.arms) + (f", {self.allocation}:1" if self.allocation != 1 else "")
        return f"{data} | {self.trials} | {arms} | {self.theta}, {self.tau}"

    def draw(self, analyses: int, seed: int = 2020) -> pd.DataFrame:
        """As in a real corpus, a trial with no events is left out, and so is a meta-analysis of under 3."""
        rng, count = np.random.default_rng(seed), analyses * self.trials
        n2 = rng.integers(self.arms[0], self.arms[1] + 1, count)
        n1 = np.round(self.allocation * n2).astype(int)
        if self.risks:
            risk = rng.uniform(*self.risks, count)
            treated = special.expit(special.logit(risk) + rng.normal(self.theta, self.tau, count))
            arms = {
                "events1": rng.binomial(n1, treated),
                "n1": n1,
                "events2": rng.binomial(n2, risk),
                "n2": n2,
            }
            yi, vi = MEASURES[self.measure].effects(*np.array(list(arms.values()), float))
            events = arms["events1"] + arms["events2"]
            usable = (events > 0) & (events < n1 + n2)
        else:
            means = rng.normal(rng.normal(self.theta, self.tau, count), n1**-0.5), rng.normal(0, n2**-0.5)
            sd1, sd2 = (np.sqrt(rng.chisquare(n - 1) / (n - 1)) for n in (n1, n2))
            yi, vi = MEASURES["SMD"].effects(means[0], sd1, n1, means[1], sd2, n2)
            arms, usable = {"n1": n1, "n2": n2}, np.ones(count, bool)
        owner = np.arange(count) // self.trials
        usable &= np.bincount(owner, usable)[owner] >= 3
        ids = np.char.add(f"{seed}/", owner.astype(str))
        return pd.DataFrame({"analysis_id": ids, "yi": yi, "vi": vi, **arms})[usable].reset_index(drop=True)
