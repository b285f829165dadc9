"""The table of methods. The datasets, the simulation studies, the report and `fit` all walk it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from trimfill.errors import TrimfillError
from trimfill.kernels import adjustment_codes, codes
from trimfill.methods.estimates import Estimate, Evidence, Method
from trimfill.methods.fits import named
from trimfill.methods.method_files import names_a_file
from trimfill.methods.options import choose
from trimfill.methods.own_methods import NO_ESTIMATE, apply, name_of
from trimfill.methods.robma import REASONS as AVERAGE_REASONS
from trimfill.methods.robma import average_batch


def _unadjusted(evidence: Evidence) -> Estimate:
    pooled = evidence.fits.observed
    return Estimate.wald(pooled[:, codes.THETA], pooled[:, codes.SE], evidence.options.level)


def _filled(estimator: int, evidence: Evidence) -> Estimate:
    pooled = evidence.fits.adjusted[:, estimator]
    return Estimate.wald(pooled[:, codes.THETA], pooled[:, codes.SE], evidence.options.level)


def _filled_on_the_left(evidence: Evidence) -> Estimate:
    return _filled(codes.L0, replace(evidence, options=replace(evidence.options, side="left")))


def _from_kernel(method: int, evidence: Evidence) -> Estimate:
    adjusted, models, reasons = evidence.adjusted, adjustment_codes.MODELS, adjustment_codes.REASONS
    details = {
        "reason": named([*[None] * len(models), *reasons], adjusted.outcome[:, method]),
        "model": named([*models, *[None] * len(reasons)], adjusted.outcome[:, method]),
    }
    if method == adjustment_codes.SELECTION:
        details |= dict(zip(adjustment_codes.SELECTION_COLUMNS, adjusted.selection.T, strict=True))
    theta, se, df = (values[:, method] for values in (adjusted.theta, adjusted.se, adjusted.df))
    return Estimate.wald(theta, se, evidence.options.level, df, **details)


_pet_peese = partial(_from_kernel, adjustment_codes.PET_PEESE)
_waap = partial(_from_kernel, adjustment_codes.WAAP)
_limit = partial(_from_kernel, adjustment_codes.LIMIT)
_selection = partial(_from_kernel, adjustment_codes.SELECTION)


def _model_average(evidence: Evidence) -> Estimate:
    scales = evidence.prior_scales()
    average = average_batch(evidence.batch, evidence.signs, scales, evidence.options.level)
    details = {
        # The posterior's tail tells whether an interval leaves out zero, but it is no P value.
        "p_theta": np.full(len(scales), np.nan),
        "reason": named((None, *AVERAGE_REASONS), np.isnan(average.theta).astype(np.int64)),
        "prior_scale": scales,
    }
    return Estimate(average.theta, average.sd, average.ci_low, average.ci_high, average.tail, details)


METHODS = {
    method.name: method
    for method in (
        Method("unadjusted", "Unadjusted", "no adjustment", _unadjusted, dataset="fits"),
        *(
            Method(name, f"Trim-and-fill, {name}", name, partial(_filled, code), dataset="fits")
            for code, name in enumerate(codes.ESTIMATORS)
        ),
        Method("pet_peese", "PET-PEESE", "PET-PEESE", _pet_peese, "Stanley and Doucouliagos (2014)"),
        Method("waap", "WAAP", "WAAP", _waap, "Stanley, Doucouliagos and Ioannidis (2017)"),
        Method("limit", "Limit meta-analysis", "limit meta-analysis", _limit, "Rücker and others (2011)"),
        Method("selection", "Selection model", "the selection model", _selection, "Vevea and Hedges (1995)"),
        Method(
            "robma", "Model average", "the model average", _model_average, "Bartoš and others (2023)", "robma"
        ),
    )
}
# Why a method has no estimate, in words.
REASONS = adjustment_codes.REASONS | AVERAGE_REASONS | {NO_ESTIMATE: "the function returned None"}
# Only a simulation knows the side. There, positive results are favoured.
L0_TRUE_SIDE = Method("L0_true_side", "L0, given the true side", "L0", _filled_on_the_left, dataset="")


def chosen_methods(given: Iterable[str | Callable[..., Any]]) -> list[Method]:
    """From built-in names, functions, and texts such as `file.py:function`. No file is loaded yet."""
    methods = list(map(_method, given))
    names = [method.name for method in methods]
    for name in (name for name in names if names.count(name) > 1):
        raise TrimfillError(f"two methods are called {name!r}; each needs a name of its own")
    return methods


def methods_of(settings: Mapping[str, Any], dataset: str | None = None) -> list[Method]:
    """The methods of a run, the unadjusted effect first; or only those that one dataset holds."""
    built_in = [name for name in METHODS if name != "robma" or settings.get("robma")]
    every = chosen_methods([*built_in, *settings.get("methods", ())])
    return [method for method in every if dataset in (None, method.dataset)]


def _method(given: str | Callable[..., Any]) -> Method:
    if not (callable(given) or names_a_file(given)):
        return METHODS[choose("method", given, METHODS)]
    name = name_of(given)
    if name in (*METHODS, L0_TRUE_SIDE.name):
        raise TrimfillError(f"{name!r} is the name of a built-in method; give your function another")
    return Method(name, name, name, partial(apply, given), is_own=True)
