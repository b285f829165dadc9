"""The model average by importance sampling in plain NumPy. It shares no code or method with the kernel.

Each of the 36 models is written as the paper has it, and sampled on its own. Two Student proposals are
adapted by tempering, one from the prior and one from the data, so that a second peak is not missed.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import special, stats

# The kind of bias, its steps in P or its prior scale, and its prior probability.
BIASES = (
    ("none", (), 1 / 2),
    ("two-sided", (0.05,), 1 / 24),
    ("two-sided", (0.05, 0.10), 1 / 24),
    ("one-sided", (0.05,), 1 / 24),
    ("one-sided", (0.025, 0.05), 1 / 24),
    ("one-sided", (0.05, 0.5), 1 / 24),
    ("one-sided", (0.025, 0.05, 0.5), 1 / 24),
    ("PET", 1.0, 1 / 8),
    ("PEESE", 5.0, 1 / 8),
)
DEGREES = 4


@dataclass
class Model:
    """A draw has those that it needs of μ, log τ, and log β or the log ratios of the Dirichlet's parts."""

    y: np.ndarray
    se: np.ndarray
    effect: bool
    heterogeneity: bool
    bias: str
    setting: object

    @property
    def size(self):
        return self.effect + self.heterogeneity + np.size(self.setting)

    def parameters(self, draws):
        """μ, τ, the other columns, and the log of μ's derivative in its column."""
        mu = draws[:, 0] if self.effect else np.zeros(len(draws))
        tau = np.exp(draws[:, int(self.effect)]) if self.heterogeneity else np.zeros(len(draws))
        rest = draws[:, self.effect + self.heterogeneity :]
        if self.effect and self.bias in ("PET", "PEESE"):
            # μ trades off against β along a curved ridge, so it is measured from the ridge.
            weights = 1 / (self.se**2 + tau[:, None] ** 2)
            precision = 1 + weights.sum(axis=1)
            ridge = (weights * (self.y - self.shift(rest))).sum(axis=1) / precision
            return ridge + mu / np.sqrt(precision), tau, rest, -np.log(precision) / 2
        return mu, tau, rest, 0

    def shift(self, log_slope):
        return np.exp(log_slope) * (self.se if self.bias == "PET" else self.se**2)

    def from_prior(self, count, rng):
        columns = [rng.normal(size=count)] * self.effect
        columns += [np.log(0.15 / rng.exponential(size=count))] * self.heterogeneity
        if self.bias in ("PET", "PEESE"):
            columns.append(np.log(self.setting * np.abs(rng.standard_cauchy(count))))
        elif self.bias != "none":
            parts = np.log(rng.exponential(size=(len(self.setting) + 1, count)))
            columns += list(parts[1:] - parts[0])
        return np.column_stack(columns)

    def log_prior(self, draws):
        """The density of `from_prior`."""
        _, tau, rest, _ = self.parameters(draws)
        total = np.zeros(len(draws))
        if self.effect:
            total += -(draws[:, 0] ** 2) / 2 - np.log(2 * np.pi) / 2
        if self.heterogeneity:
            total += np.log(0.15 / tau) - 0.15 / tau
        if self.bias in ("PET", "PEESE"):
            ratio = rest[:, 0] - np.log(self.setting)
            total += np.log(2 / np.pi) - np.logaddexp(ratio, -ratio)
        elif self.bias != "none":
            total += special.gammaln(len(self.setting) + 1) + np.log(dirichlet_parts(rest)).sum(axis=1)
        return total

    def log_likelihood(self, draws):
        """With the ratio of μ's own prior to that of its column."""
        mu, tau, rest, stretch = self.parameters(draws)
        mean, sd = mu[:, None], np.hypot(self.se, tau[:, None])
        if self.bias in ("PET", "PEESE"):
            mean = mean + self.shift(rest)
        terms = -(((self.y - mean) / sd) ** 2) / 2 - np.log(sd)
        if self.bias.endswith("sided"):
            # A band's weight is the sum of its own part and those of the less significant bands.
            parts = dirichlet_parts(rest)
            weight = seen = parts[:, -1:]
            for step, part in zip(self.setting, parts.T[:-1, :, None], strict=True):
                two = self.bias == "two-sided"
                cut = -special.ndtri(step / 2 if two else step) * self.se
                chance = special.ndtr((mean - cut) / sd) + (special.ndtr((-cut - mean) / sd) if two else 0)
                weight = weight + part * ((np.abs(self.y) if two else self.y) >= cut)
                seen = seen + part * chance
            terms += np.log(weight / seen)
        return terms.sum(axis=1) + stretch + self.effect * (draws[:, :1].sum(axis=1) ** 2 - mu**2) / 2

    def log_posterior(self, draws):
        blocks = np.array_split(draws, 1 + len(draws) * len(self.y) // 200_000)
        values = np.concatenate([self.log_prior(block) + self.log_likelihood(block) for block in blocks])
        return np.where(np.isfinite(values), values, -np.inf)


def dirichlet_parts(log_ratios):
    return special.softmax(np.column_stack([np.zeros(len(log_ratios)), log_ratios]), axis=1)


class Student:
    def __init__(self, draws, weights):
        self.mean = weights @ draws
        self.root = np.linalg.qr(np.sqrt(weights)[:, None] * (draws - self.mean), mode="r")

    def draw(self, count, rng):
        size = len(self.mean)
        uniform = stats.qmc.Sobol(size + 1, seed=rng).random(count).clip(1e-12, 1 - 1e-12)
        # A χ² with four degrees of freedom is −2 log of a product of two uniform draws.
        spread = np.sqrt(-2 * np.log(uniform[:, :1] * rng.random((count, 1))) / DEGREES)
        return self.mean + special.ndtri(uniform[:, 1:]) / spread @ self.root

    def log_density(self, draws):
        size = len(self.mean)
        squares = (((draws - self.mean) @ np.linalg.inv(self.root)) ** 2).sum(axis=1)
        constant = special.gammaln((DEGREES + size) / 2) - special.gammaln(DEGREES / 2)
        constant -= size / 2 * np.log(DEGREES * np.pi) + np.log(np.abs(np.diag(self.root))).sum()
        return constant - (DEGREES + size) / 2 * np.log1p(squares / DEGREES)


def adapted(model, start, rng, count=512):
    proposal, settled = Student(start, np.full(len(start), 1 / len(start))), 0
    for _ in range(60):
        draws = proposal.draw(count, rng)
        ratios, power = model.log_posterior(draws) - proposal.log_density(draws), 1.0
        while 1 / ((weights := special.softmax(power * ratios)) ** 2).sum() < count / 10 and power > 1e-200:
            power /= 2
        proposal, settled = Student(draws, weights), settled + (power == 1)
        if settled == 2:
            break
    return proposal


def sample(model, count, rng):
    """Draws, and the logs of their shares of the marginal likelihood."""
    if model.size == 0:
        return np.zeros((1, 0)), model.log_posterior(np.zeros((1, 0)))
    near_data = model.from_prior(512, rng)
    if model.bias in ("PET", "PEESE"):
        near_data[:, -1] = np.log(np.abs(rng.choice(model.y / model.shift(0), 512)) + 1) + rng.normal(
            size=512
        )
    elif model.effect:
        near_data[:, 0] = rng.choice(model.y, 512) + rng.normal(size=512) * model.se.min()
    if model.heterogeneity and not model.effect:
        near_data[:, 0] = np.log(np.abs(model.y).max() + model.se.min()) + rng.normal(size=512)
    proposals = [adapted(model, start, rng) for start in (model.from_prior(512, rng), near_data)]
    draws = np.concatenate([*(one.draw(count, rng) for one in proposals), model.from_prior(count // 4, rng)])
    densities = [*(one.log_density(draws) for one in proposals), model.log_prior(draws) - np.log(4)]
    return draws, model.log_posterior(draws) - np.logaddexp.reduce(densities) - np.log(count)


@np.errstate(all="ignore")
def model_average(yi, vi, prior_scale=1.0, draws=4096, seed=1):
    """The columns of `trimfill.robma`, with positive effects favoured. `draws` is a power of 2."""
    rng, parts = np.random.default_rng(seed), []
    y, se = np.asarray(yi) / prior_scale, np.sqrt(np.asarray(vi)) / prior_scale
    for effect, heterogeneity, (bias, setting, prior) in product((False, True), (False, True), BIASES):
        model = Model(y, se, effect, heterogeneity, bias, setting)
        values, shares = sample(model, draws, rng)
        mu, tau, *_ = model.parameters(values)
        flags = [np.full(len(mu), flag) for flag in (effect, heterogeneity, bias != "none")]
        parts.append(np.stack([shares + np.log(prior), mu * prior_scale, tau * prior_scale, *flags]))
    table = np.concatenate(parts, axis=1)
    table = table[:, np.isfinite(table).all(axis=0)]
    shares, mu, tau, effect, heterogeneity, bias = table[:, np.argsort(table[1])]
    weights, no_bias = special.softmax(shares), special.softmax(np.where(bias, -np.inf, shares))
    low, median, high = mu[np.searchsorted(np.cumsum(weights), [0.025, 0.5, 0.975])]
    return {
        "theta": weights @ mu,
        "sd": np.sqrt(weights @ (mu - weights @ mu) ** 2),
        "median": median,
        "ci_low": low,
        "ci_high": high,
        "tau": weights @ tau,
        "prob_effect": weights @ effect,
        "prob_heterogeneity": weights @ heterogeneity,
        "prob_bias": weights @ bias,
        "theta_no_bias": no_bias @ mu,
        "prob_effect_no_bias": no_bias @ effect,
    }
