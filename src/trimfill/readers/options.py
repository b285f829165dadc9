"""What a user can say about a file that the file cannot say for itself."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any

from trimfill.errors import TrimfillError
from trimfill.methods.effect_sizes import MEASURE_OPTIONS
from trimfill.methods.options import choose, percentage
from trimfill.readers.own.names import ROLES

MEASURE_CHOICES = (*MEASURE_OPTIONS, "review")
_MEASURE_NAMES = {measure.name.lower(): option for option, measure in MEASURE_OPTIONS.items()}


@dataclass(frozen=True)
class ReadOptions:
    unit: str = "subgroup"
    columns: dict[str, str] = field(default_factory=dict)
    measure: str | None = None
    ratio: bool | None = None
    ci_level: float = 95.0
    decimal: str | None = None
    encoding: str | None = None
    aggregate: float | None = None
    # The user's own columns to carry along. This is no setting: it follows from others, such as `breakdown`.
    carried: tuple[str, ...] = ()

    @property
    def reading(self) -> str:
        """The chosen measure by its name in the outputs; empty if the choice is left to the file."""
        return MEASURE_OPTIONS[self.measure].name if self.measure in MEASURE_OPTIONS else ""


READ_KEYS = tuple(option.name for option in fields(ReadOptions) if option.name != "carried")


def read_options(**settings: Any) -> ReadOptions:
    """The fields of `ReadOptions` as a user gave them, checked and put in their standard spelling."""
    given = ReadOptions(**settings)
    columns, measure, ratio = given.columns or {}, given.measure, given.ratio
    decimal, encoding, aggregate = given.decimal, given.encoding, given.aggregate
    if not isinstance(columns, Mapping):
        example = {"yi": "my effect"}
        raise TrimfillError(f"columns must map roles to names, such as {example}, not {columns!r}")
    if ratio not in (None, True, False):
        raise TrimfillError(f"ratio must be true or false, not {ratio!r}")
    if encoding is not None:
        try:
            "".encode(encoding)
            encoding = codecs.lookup(encoding).name
        except (LookupError, TypeError):
            raise TrimfillError(f"unknown encoding {encoding!r}") from None
    is_number = isinstance(aggregate, Real) and not isinstance(aggregate, bool)
    if aggregate is not None and not (is_number and 0 <= aggregate < 1):
        allowed = "a correlation of at least 0 and below 1, such as 0.6"
        raise TrimfillError(f"aggregate must be {allowed}, not {aggregate!r}")
    marks = {".": "point", ",": "comma"}
    return ReadOptions(
        unit=choose("unit", given.unit, ("subgroup", "outcome")),
        columns={
            choose("column role", role, ROLES, {"se": "sei"}): _column_text(name)
            for role, name in columns.items()
        },
        measure=None if measure is None else choose("measure", measure, MEASURE_CHOICES, _MEASURE_NAMES),
        ratio=ratio,
        ci_level=percentage("ci_level", given.ci_level),
        decimal=None if decimal is None else choose("decimal", decimal, marks.values(), marks),
        encoding=encoding,
        aggregate=None if aggregate is None else float(aggregate),
        carried=tuple(given.carried),
    )


def _column_text(name: object) -> str:
    """Several columns, as an `analysis_id` may have, are joined as on the command line."""
    if isinstance(name, list | tuple):
        return "+".join(map(str, name))
    return "" if name is None else str(name)
