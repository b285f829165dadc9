"""The forms in which a table can hold its studies' raw data, and how each is found."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from trimfill.arrays import Floats
from trimfill.methods import effect_sizes
from trimfill.methods.effect_sizes import MEASURES
from trimfill.readers.own.meaning import evidence
from trimfill.readers.own.meaning.columns import Columns
from trimfill.readers.own.meaning.evidence import Computed
from trimfill.readers.suggestions import Doubt


@dataclass(frozen=True, eq=False)
class Kind:
    """`needs` has, for each part, the sets of roles that supply it. To map one of `marks` asks for it."""

    title: str
    roles: tuple[str, ...]
    needs: tuple[tuple[str, ...], ...]
    marks: tuple[str, ...]

    @property
    def measures(self) -> list[str]:
        """The default comes first."""
        return [name for name, measure in MEASURES.items() if measure.roles == self.roles]

    @property
    def has_two_arms(self) -> bool:
        return len(self.needs) == 2

    @property
    def flag(self) -> str | None:
        """The value of --measure that picks this kind."""
        return {"logOR": "OR", "generic": None, "O-E": None}.get(self.measures[0], self.measures[0])


def _in_each_arm(*choices: str) -> tuple[tuple[str, ...], ...]:
    return tuple(tuple(choice.replace("#", arm) for choice in choices) for arm in "12")


EFFECTS = Kind(
    "effects",
    effect_sizes.GIVEN,
    (("yi vi", "yi sei", "yi ci_low ci_high"),),
    ("yi", "vi", "sei", "ci_low", "ci_high"),
)
COUNTS = Kind(
    "2×2 counts",
    effect_sizes.COUNTS,
    _in_each_arm("events# n#", "events# nonevents#", "nonevents# n#"),
    ("events1", "events2", "nonevents1", "nonevents2"),
)
MEANS = Kind(
    "means",
    effect_sizes.MEANS,
    _in_each_arm("mean# sd# n#", "mean# se# n#"),
    ("mean1", "mean2", "sd1", "sd2", "se1", "se2"),
)
RATES = Kind("events and person-time", effect_sizes.RATES, _in_each_arm("events# time#"), ("time1", "time2"))
CORRELATIONS = Kind("correlations", effect_sizes.CORRELATION, (("r n",),), ("r",))
PROPORTIONS = Kind(
    "proportions", effect_sizes.PROPORTION, (("events n", "events nonevents"),), ("events", "nonevents")
)
O_E = Kind("O−E and its variance", effect_sizes.O_E, (("o_e o_e_variance",),), ("o_e", "o_e_variance"))
KINDS = (EFFECTS, COUNTS, MEANS, RATES, CORRELATIONS, PROPORTIONS, O_E)


@dataclass(frozen=True)
class Form:
    """`ratio` says that given effects are to be logged."""

    kind: Kind
    columns: dict[str, int]
    ratio: bool = False
    notices: list[str] = field(default_factory=list)


def raw_form(table: Columns, kind: Kind, loose: bool) -> Form | None:
    """The columns of one kind of raw data, if the table has them all."""
    found: dict[str, list[int]] = {}
    for choices in kind.needs:
        complete = [
            roles for roles in map(str.split, choices) if all(table.candidates(role, loose) for role in roles)
        ]
        if not complete:
            return None
        roles = max(complete, key=lambda roles: len(table.mapped.keys() & roles))
        found |= {role: table.candidates(role, loose)[0] for role in roles}
    form = Form(kind, {role: table.only(role, positions) for role, positions in found.items()})
    if kind is COUNTS:
        _check_totals(table, form)
    by_name_alone = loose and not table.mapped.keys() & form.columns.keys()
    return None if by_name_alone and not is_possible(table, form) else form


def _check_totals(table: Columns, form: Form) -> None:
    """Totals beside all four cells may be those of another outcome."""
    cells = {role: table.candidates(role, False) for role in ("nonevents1", "nonevents2")}
    if not all(cells.values()) or (table.mapped.keys() | form.columns.keys()) & cells.keys():
        return
    others = {role: groups[0][0] for role, groups in cells.items()}
    numbers = table.of_roles(form.columns | others)
    apart = [numbers[f"events{arm}"] + numbers[f"nonevents{arm}"] - numbers[f"n{arm}"] for arm in "12"]
    if not table.mapped.keys() & {"n1", "n2"} and (np.abs(apart) > 0.5).any():
        row = table.block.row[np.argmax((np.abs(apart) > 0.5).any(axis=0))]
        totals = {role: form.columns[role] for role in ("n1", "n2")}
        raise Doubt(
            f"row {row}: the events and non-events do not add up to the totals",
            [table.way("the four cells are right", others), table.way("the totals are right", totals)],
        )


def is_possible(table: Columns, form: Form) -> bool:
    """Events do not outnumber their arm, and a correlation has a variance."""
    numbers = with_derived(table.of_roles(form.columns))
    if form.kind is CORRELATIONS:
        return evidence.most(numbers["n"] > 3, numbers["r"], numbers["n"])
    pairs = [(numbers[f"events{arm}"], numbers[f"n{arm}"]) for arm in _counted_arms(form.kind)]
    return all(evidence.most(events <= n, events, n) for events, n in pairs)


def _counted_arms(kind: Kind) -> tuple[str, ...]:
    return {COUNTS: ("1", "2"), PROPORTIONS: ("",)}.get(kind, ())


@np.errstate(all="ignore")
def with_derived(given: Mapping[str, Floats]) -> dict[str, Floats]:
    """One form's numbers under the roles that its formulas take."""
    numbers = dict(given)
    for arm in ("1", "2", ""):
        events, rest, n = (role + arm for role in ("events", "nonevents", "n"))
        if rest in given and events in given:
            numbers[n] = given[events] + given[rest]
        elif rest in given:
            numbers[events] = given[n] - given[rest]
        if f"se{arm}" in given:
            numbers[f"sd{arm}"] = given[f"se{arm}"] * np.sqrt(given[n])
    if "o_e_variance" in given:
        numbers["variance"] = given["o_e_variance"]
    return numbers


def computed(table: Columns, form: Form) -> list[Computed]:
    numbers = with_derived(table.of_roles(form.columns))
    columns = [numbers[role] for role in form.kind.roles]
    return [Computed(name, *MEASURES[name].effects(*columns)) for name in form.kind.measures]
