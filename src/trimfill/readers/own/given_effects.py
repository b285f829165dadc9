"""Effects that a table gives ready made, brought to `yi` and `vi`. Neither scale is ever guessed."""

from collections.abc import Mapping
from statistics import NormalDist

import numpy as np

from trimfill.arrays import Flags, Floats, Ints
from trimfill.errors import TrimfillError
from trimfill.readers.options import ReadOptions
from trimfill.readers.own.column_names import RATIO_NAMES
from trimfill.readers.raw import plain_name, variance_of

_HOW_TO_DECLARE = (
    "give --ratio if they are ratios, or --no-ratio if they are logs or differences (the `ratio` setting)"
)
# An estimate this far from the middle of its interval, as a share of the width, is not off by rounding alone.
_OFF_CENTRE = 0.1


@np.errstate(all="ignore")
def to_yi_and_vi(
    numbers: dict[str, Floats], row: Ints, names: Mapping[str, str], options: ReadOptions
) -> list[str]:
    """Set `yi` and `vi` in `numbers`, and return what the user should be told."""

    def refuse(faulty: Flags, role: str, fault: str) -> None:
        for index in np.flatnonzero(faulty)[:1]:
            raise TrimfillError(f"row {row[index]}, column {names[role]!r}: {numbers[role][index]:g} {fault}")

    notices = []
    by_interval = "vi" not in numbers and "sei" not in numbers
    scaled = ("yi", "ci_low", "ci_high") if by_interval else ("yi",)
    if by_interval:
        outside = (numbers["yi"] < numbers["ci_low"]) | (numbers["yi"] > numbers["ci_high"])
        refuse(outside, "yi", "lies outside its interval; give the estimate and both limits on one scale")
    if _are_ratios(numbers, by_interval, names["yi"], options.ratio):
        for role in scaled:
            refuse(numbers[role] <= 0, role, "cannot be a ratio, which is positive")
            numbers[role] = np.log(numbers[role])
        spread = (
            "" if by_interval else f", and {names.get('vi') or names['sei']!r} as belonging to their logs"
        )
        notices.append(f"{names['yi']!r} was read as ratios{spread}; results are on the log scale")

    if by_interval:
        z = NormalDist().inv_cdf(0.5 + options.ci_level / 200)
        numbers["vi"] = variance_of((numbers["ci_high"] - numbers["ci_low"]) / (2 * z))
        notices.append(
            f"standard errors come from the intervals, taken as {options.ci_level:g}% (--ci-level)"
        )
        lopsided = _off_centre(*(numbers[role] for role in scaled)) > _OFF_CENTRE
        notices += [
            f"row {number}: the estimate is far from the middle of its interval"
            for number in row[lopsided][:3]
        ]
    elif "sei" in numbers:
        squared = variance_of(numbers["sei"])
        if "vi" in numbers:
            # Either may be rounded to two decimals.
            apart = np.abs(numbers["vi"] - squared) > 0.02 * squared + 0.005 + 0.01 * numbers["sei"]
            refuse(
                apart,
                "vi",
                f"is not the square of {names['sei']!r}; choose with --column vi=NAME or sei=NAME",
            )
            squared = np.where(np.isnan(numbers["vi"]), squared, numbers["vi"])
        numbers["vi"] = squared
    return notices


def _off_centre(estimate: Floats, low: Floats, high: Floats) -> Floats:
    return np.abs((low + high) / 2 - estimate) / (high - low)


def _are_ratios(numbers: dict[str, Floats], by_interval: bool, name: str, declared: bool | None) -> bool:
    """As declared; or when the column's name says so and the intervals bear it out."""
    if declared is not None:
        return declared
    named, centred_on_logs = plain_name(name) in RATIO_NAMES, False
    if by_interval and not (numbers["ci_low"] < 0).any():
        values = [numbers[role] for role in ("yi", "ci_low", "ci_high")]
        plain, logged = _off_centre(*values), _off_centre(*map(np.log, values))
        both = np.isfinite(plain) & np.isfinite(logged)
        centred_on_logs = bool(logged[both].sum() < plain[both].sum())
    if named and not centred_on_logs:
        raise TrimfillError(f"column {name!r} could hold ratios or their logs; {_HOW_TO_DECLARE}")
    if centred_on_logs and not named:
        raise TrimfillError(
            f"the intervals about column {name!r} are shaped like those of ratios; {_HOW_TO_DECLARE}"
        )
    return named
