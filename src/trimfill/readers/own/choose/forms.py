"""The forms in which a table can hold its studies' raw data, and how each is found."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from trimfill.arrays import Floats
from trimfill.methods.effect_sizes import MEASURES
from trimfill.readers.own import column_names as names
from trimfill.readers.own import evidence
from trimfill.readers.own.evidence import Computed
from trimfill.readers.own.name.columns import Columns
from trimfill.readers.suggestions import Doubt


@dataclass(frozen=True, eq=False)
class Kind:
    """One of the `kinds` of names.toml."""

    title: str
    measure: str
    needs: list[list[str]]
    marks: list[str]
    flag: str | None = None
    has_one_group: bool = False

    @property
    def measures(self) -> list[str]:
        """The default comes first."""
        return [name for name, each in MEASURES.items() if each.roles == MEASURES[self.measure].roles]

    @property
    def has_two_arms(self) -> bool:
        return len(self.needs) == 2

    def lacking(self, present: set[str]) -> list[str]:
        """The fewest roles that would complete it. A standard error is asked for sooner than a variance."""
        missing = ([[r for r in roles.split() if r not in present] for roles in part] for part in self.needs)
        return [role for part in missing for role in min(part, key=lambda at: (len(at), "sei" not in at))]


KINDS = EFFECTS, COUNTS, MEANS, RATES, CORRELATIONS, PROPORTIONS, O_E = [Kind(**each) for each in names.KINDS]
USUAL_KINDS = KINDS[:3]
SPREAD_TITLES = {"vi": "variance", "sei": "standard error"}


@dataclass(frozen=True)
class Form:
    """`ratio` says that given effects are to be logged, and `level` is that of their intervals."""

    kind: Kind
    columns: dict[str, int]
    ratio: bool = False
    level: float = 95
    notices: list[str] = field(default_factory=list)


def raw_form(table: Columns, kind: Kind, loose: bool) -> Form | None:
    """The columns of one kind of raw data, if the table has them all."""
    found: dict[str, list[int]] = {}
    for choices in kind.needs:
        complete = [at for at in map(str.split, choices) if all(table.candidates(r, loose) for r in at)]
        if not complete:
            return None
        roles = max(complete, key=lambda roles: len(table.mapped.keys() & roles))
        found |= {role: table.likeliest(role, loose) for role in roles}
    form = Form(kind, {role: table.only(role, positions) for role, positions in found.items()})
    if kind is COUNTS:
        _check_totals(table, form)
    by_name_alone = loose and not table.mapped.keys() & form.columns.keys()
    return None if by_name_alone and not is_possible(table, form) else form


def _check_totals(table: Columns, form: Form) -> None:
    """Totals beside all four cells may be those of another outcome."""
    cells = {role: i for role in ("nonevents1", "nonevents2") for i in table.likeliest(role, False)[:1]}
    totals = {role: i for role, i in form.columns.items() if role in ("n1", "n2")}
    if len(cells) < 2 or table.mapped.keys() & (cells | totals) or form.columns.keys() & cells:
        return
    numbers = table.of_roles(form.columns | cells)
    apart = [numbers[f"events{arm}"] + numbers[f"nonevents{arm}"] - numbers[f"n{arm}"] for arm in "12"]
    for row in table.block.row[(np.abs(apart) > 0.5).any(axis=0)][:1]:
        ways = table.suggest("the four cells are right", cells), table.suggest("the totals are right", totals)
        raise Doubt(f"row {row}: the events and non-events do not add up to the totals", ways)


def is_possible(table: Columns, form: Form) -> bool:
    """Events do not outnumber their arm, and a correlation has a variance."""
    numbers = with_derived(table.of_roles(form.columns))
    if form.kind is CORRELATIONS:
        return evidence.most(numbers["n"] > 3, numbers["r"], numbers["n"])
    arms = {COUNTS: ("1", "2"), PROPORTIONS: ("",)}.get(form.kind, ())
    pairs = [(numbers[f"events{arm}"], numbers[f"n{arm}"]) for arm in arms]
    return all(evidence.most(events <= n, events, n) for events, n in pairs)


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
    columns = [numbers[role] for role in MEASURES[form.kind.measure].roles]
    return [Computed(name, *MEASURES[name].effects(*columns)) for name in form.kind.measures]


def agree(table: Columns, first: Form, second: Form) -> bool:
    """Whether one holds the effects that the raw data of the other give."""
    given, raw = (first, second) if first.kind is EFFECTS else (second, first)
    is_pair = given.kind is EFFECTS and raw.kind is not EFFECTS
    return is_pair and any(each.explains(table.numbers(given.columns["yi"])) for each in computed(table, raw))
