"""A user's own method: apply `function(yi, vi)`, and account for its failures."""

import reprlib
import sys
import traceback
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from trimfill.errors import one_line
from trimfill.methods.estimates import Estimate, Evidence, Method
from trimfill.methods.method_files import file_and_name, load
from trimfill.text import counted, folded, printable

NO_ESTIMATE = "no_estimate"


class Failures(NamedTuple):
    """How often a method failed, and its failure in the meta-analysis whose id comes first."""

    method: str
    analysis_id: str
    traceback: str
    times: int


def name_of(given: str | Callable[..., Any]) -> str:
    if isinstance(given, str):
        return file_and_name(given)[1]
    function = getattr(given, "func", given)  # a functools.partial has no name
    return str(getattr(given, "__name__", getattr(function, "__name__", type(function).__name__)))


def apply(given: str | Callable[..., Any], evidence: Evidence) -> Estimate:
    """Call the function on each meta-analysis, turned so that the favoured direction is positive."""
    function = load(given) if isinstance(given, str) else given
    batch, signs = evidence.batch, evidence.signs
    theta, se = np.full((2, len(batch)), np.nan)
    reasons, tracebacks = np.full((2, len(batch)), None)
    for a, (start, end) in enumerate(pairwise(batch.offsets)):
        try:
            # The function gets arrays of its own, which it may change.
            result = function(signs[a] * batch.yi[start:end], batch.vi[start:end].copy())
        except (Exception, SystemExit) as error:
            own_frames = error.__traceback__ and error.__traceback__.tb_next
            reasons[a] = f"error: {printable(one_line(error))}"
            tracebacks[a] = printable("".join(traceback.format_exception(type(error), error, own_frames)))
            continue
        if result is None:
            reasons[a] = NO_ESTIMATE
        elif pair := _as_estimate(result):
            theta[a], se[a] = signs[a] * pair[0], pair[1]
        else:
            reasons[a] = f"bad return value: {printable(folded(reprlib.repr(result)))}"
            tracebacks[a] = f"{reasons[a]}; return (theta, se), both finite and se positive, or None"
    details = {"reason": pd.array(reasons, dtype="str"), "traceback": pd.array(tracebacks, dtype="str")}
    return Estimate.wald(theta, se, evidence.options.level, **details)


def _as_estimate(result: Any) -> tuple[float, float] | None:
    is_flat = isinstance(result, tuple | list | np.ndarray) and getattr(result, "ndim", 1) == 1
    if not is_flat or len(result) != 2:
        return None
    theta, se = (each[()] if isinstance(each, np.ndarray) else each for each in result)
    if not all(isinstance(each, Real) and not isinstance(each, bool) for each in (theta, se)):
        return None
    largest = sys.float_info.max  # an int can be finite and yet too large for a float
    return (float(theta), float(se)) if abs(theta) <= largest and 0 < se <= largest else None


def failures_of(tracebacks: Any, ids: Any, methods: Sequence[Method]) -> list[Failures]:
    """`tracebacks` is by meta-analysis and then by method, and has a missing value where all went well."""
    found = []
    for method, texts in zip(methods, np.reshape(tracebacks, (-1, len(methods))).T, strict=True):
        if failed := [(str(ids[a]), texts[a]) for a in np.flatnonzero(pd.notna(texts))]:
            found.append(Failures(method.name, *min(failed), len(failed)))
    return found


def failures_in(table: pd.DataFrame, methods: Sequence[Method]) -> list[Failures]:
    """Those in a table with a row for each meta-analysis and method."""
    if "traceback" not in table:
        return []
    ids = table["analysis_id"].to_numpy()[:: len(methods)]
    return failures_of(table["traceback"].to_numpy(), ids, methods)


def failure_notes(failures: Iterable[Sequence[Any]], where: str = "") -> list[str]:
    """One note for each method, from its `Failures` in any number of partitions."""
    by_method: dict[str, list[Failures]] = {}
    for each in sorted(map(Failures._make, failures)):
        by_method.setdefault(each.method, []).append(each)
    return [
        f"the method {method} failed in "
        f"{counted(sum(each.times for each in own), 'meta-analysis', 'meta-analyses')}{where}; "
        f"first in {own[0].analysis_id!r}:\n{own[0].traceback.rstrip()}"
        for method, own in by_method.items()
    ]
