"""Options as users spell them, checked and resolved to one form."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Integral, Real

from trimfill import limits
from trimfill.errors import TrimfillError
from trimfill.kernels import codes

DEFAULT_SEED = 1
# The settings that make a `FitOptions`.
FIT_KEYS = ("side", "iter_method", "pool_method", "level", "max_iter")
# The side from a review's own labels. Kernels know nothing of it: they get left, right or auto.
BENEFIT = "benefit"

# The side rule, and the τ² methods for iteration and pooling.
PRESETS = {
    "shi-lin": ("auto", "DL", "DL"),
    "metafor": ("auto", "REML", "REML"),
    "stata": ("egger", "REML", "REML"),
    "meta": ("egger", "EE", "REML"),
}

_OTHER_METHOD_NAMES = {
    "common": "EE",
    "fixed": "EE",
    "fe": "EE",
    "dlaird": "DL",
    "random": "REML",
    "mle": "ML",
    "ebayes": "PM",
    "eb": "PM",
    "sjonkman": "SJ",
    "hedges": "HE",
    "hschmidt": "HS",
}
_OTHER_ESTIMATOR_NAMES = {"run": "R0", "linear": "L0", "quadratic": "Q0", "r": "R0", "l": "L0", "q": "Q0"}


def choose(option: str, value: object, names: Iterable[str], aliases: Mapping[str, str] | None = None) -> str:
    """The one of `names` that `value` spells, in any letter case."""
    names = tuple(names)
    spellings = {name.lower(): name for name in names} | dict(aliases or {})
    if not isinstance(value, str) or value.strip().lower() not in spellings:
        raise TrimfillError(f"unknown {option} {value!r}; choose from {', '.join(names)}")
    return spellings[value.strip().lower()]


def estimator_name(value: object) -> str:
    return choose("estimator", value, codes.ESTIMATORS, _OTHER_ESTIMATOR_NAMES)


def whole_number(option: str, value: object, lowest: int, highest: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not lowest <= int(value) <= highest:
        raise TrimfillError(f"{option} must be a whole number from {lowest:,} to {highest:,}, not {value!r}")
    return int(value)


@dataclass(frozen=True)
class FitOptions:
    side: str = "auto"
    iter_method: str = "DL"
    pool_method: str = "DL"
    level: float = 95.0
    max_iter: int = 100
    # Whether a side of left or right came from the labels.
    by_labels: bool = False

    @property
    def side_rule(self) -> str:
        """How the side of one meta-analysis is chosen: given, benefit, auto or egger."""
        if self.side in ("left", "right"):
            return BENEFIT if self.by_labels else "given"
        return "auto" if self.side == BENEFIT else self.side

    def with_labels(self, benefit_side: object) -> "FitOptions":
        """The options for one meta-analysis, whose labels give this side, or none."""
        if self.side != BENEFIT:
            return self
        if isinstance(benefit_side, str) and benefit_side:
            return replace(self, side=benefit_side, by_labels=True)
        return replace(self, side="auto")

    @property
    def iter_code(self) -> int:
        return codes.METHODS.index(self.iter_method)

    @property
    def pool_code(self) -> int:
        return codes.METHODS.index(self.pool_method)


def fit_options(
    *,
    preset: str | None = None,
    side: str | None = None,
    method: str | None = None,
    iter_method: str | None = None,
    pool_method: str | None = None,
    level: float = 95,
    max_iter: int = 100,
) -> FitOptions:
    """The most specific choice wins: `iter_method` and `pool_method`, then `method`, then the preset."""
    preset = "shi-lin" if preset is None else choose("preset", preset, PRESETS)
    rule, for_iteration, for_pooling = PRESETS[preset]
    if method is not None:
        for_iteration = for_pooling = _method_name("method", method)
    return FitOptions(
        side=rule if side is None else choose("side", side, (*codes.SIDES, BENEFIT)),
        iter_method=for_iteration if iter_method is None else _method_name("iter_method", iter_method),
        pool_method=for_pooling if pool_method is None else _method_name("pool_method", pool_method),
        level=percentage("level", level),
        max_iter=whole_number("max_iter", max_iter, 1, limits.ITERATIONS),
    )


def _method_name(option: str, value: object) -> str:
    return choose(option, value, codes.METHODS, _OTHER_METHOD_NAMES)


def percentage(option: str, level: object) -> float:
    if not isinstance(level, Real) or not 0 < float(level) < 100 or level == 1:
        raise TrimfillError(
            f"{option} must be a percentage such as 95, or a share such as 0.95, not {level!r}"
        )
    return round(100 * float(level), 10) if float(level) < 1 else float(level)


@dataclass(frozen=True)
class Resampling:
    resamples: int = 0
    seed: int = DEFAULT_SEED

    def __post_init__(self) -> None:
        object.__setattr__(self, "resamples", whole_number("resamples", self.resamples, 0, limits.RESAMPLES))
        object.__setattr__(self, "seed", whole_number("seed", self.seed, 0, 2**63 - 1))


@dataclass(frozen=True)
class BiasOptions:
    """`tests` are reported; `hybrid_tests` are those that the hybrid combines."""

    tests: tuple[str, ...]
    hybrid_tests: tuple[str, ...]
    estimator: str
    scheme: str
    hybrid_from: str


def bias_options(
    tests: Iterable[str] | None = None,
    estimator: str = "R0",
    scheme: str = "auto",
    hybrid_from: str = "resampled",
) -> BiasOptions:
    reported: tuple[str, ...]
    combined: tuple[str, ...]
    if tests is None:
        reported, combined = codes.TESTS, (*codes.GENERIC_TESTS, *codes.TABLE_TESTS)
    else:
        named = tests.split(",") if isinstance(tests, str) else tests
        chosen = {choose("test", name, (*codes.TESTS, "hybrid")) for name in named}
        reported = combined = tuple(name for name in codes.TESTS if name in chosen)
        if not reported:
            raise TrimfillError("tests must name at least one test for the hybrid to combine")
    return BiasOptions(
        tests=reported,
        hybrid_tests=combined,
        estimator=estimator_name(estimator),
        scheme=choose("scheme", scheme, ("auto", "generic", "binary", "tables")),
        hybrid_from=choose("hybrid_from", hybrid_from, ("resampled", "theoretical")),
    )
