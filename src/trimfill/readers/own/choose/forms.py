"""The kinds of data that a table can hold. A form is one kind, with the columns that hold it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from trimfill.arrays import Floats
from trimfill.methods.effect_sizes import MEASURES
from trimfill.readers.own import evidence, names
from trimfill.readers.own.name.columns import Columns
from trimfill.readers.suggestions import Doubt, Suggestion


@dataclass(frozen=True, eq=False)
class Kind:
    """One of the `kinds` of names.toml."""

    title: str
    measure: str
    needs: list[list[str]]
    roles: list[str]
    flag: str | None = None
    arms: int = 0

    @property
    def measures(self) -> list[str]:
        """The default comes first."""
        return [name for name, each in MEASURES.items() if each.roles == MEASURES[self.measure].roles]

    def lacking(self, present: set[str]) -> list[str]:
        """The fewest roles that would complete it. A standard error is asked for sooner than a variance."""
        missing = ([[r for r in roles.split() if r not in present] for roles in part] for part in self.needs)
        return [role for part in missing for role in min(part, key=lambda at: (len(at), "sei" not in at))]


KINDS = EFFECTS, COUNTS, MEANS, RATES, CORRELATIONS, PROPORTIONS, O_E = [Kind(**each) for each in names.KINDS]
USUAL_KINDS = KINDS[:3]
SPREAD_TITLES = {"vi": "variance", "sei": "standard error"}
# Cohen's d and Hedges's g of small studies differ by about this share.
_SAME_EFFECT = 0.08


@dataclass(frozen=True)
class Computed:
    """The effects that a table's raw data give under one measure."""

    measure: str
    yi: Floats
    vi: Floats

    def gives(self, effects: Floats, slack: Floats | float) -> bool:
        """Signs are often turned so that benefit points one way, so only sizes are compared."""
        apart = np.abs(np.abs(effects) - np.abs(self.yi))
        return evidence.most(apart <= _SAME_EFFECT * np.abs(self.yi) + slack, effects, self.yi)

    def gives_logs_of(self, ratios: Floats) -> bool:
        is_log = MEASURES[self.measure].to_natural is np.exp
        return is_log and self.gives(np.log(ratios), evidence.rounding(ratios) / ratios)

    def explains(self, values: Floats) -> bool:
        """Whether the values are these effects, on the scale of the analysis or on the natural one."""
        back = MEASURES[self.measure].to_natural or np.asarray
        natural = Computed(self.measure, back(self.yi), self.vi)
        return any(each.gives(values, evidence.rounding(values)) for each in (self, natural))


@dataclass(frozen=True, eq=False)
class Form:
    """`ratio` says that given effects are to be logged, and `level` is that of their intervals."""

    table: Columns
    kind: Kind
    columns: dict[str, int]
    ratio: bool = False
    level: float = 95
    notices: list[str] = field(default_factory=list)

    def is_possible(self) -> bool:
        """Events do not outnumber their arm, and a correlation has a variance."""
        numbers = with_derived(self.table.of_roles(self.columns))
        if self.kind is CORRELATIONS:
            return evidence.most(numbers["n"] > 3, numbers["r"], numbers["n"])
        arms = {COUNTS: ("1", "2"), PROPORTIONS: ("",)}.get(self.kind, ())
        pairs = [(numbers[f"events{arm}"], numbers[f"n{arm}"]) for arm in arms]
        return all(evidence.most(events <= n, events, n) for events, n in pairs)

    def computed(self) -> list[Computed]:
        numbers = with_derived(self.table.of_roles(self.columns))
        columns = [numbers[role] for role in MEASURES[self.kind.measure].roles]
        return [Computed(name, *MEASURES[name].effects(*columns)) for name in self.kind.measures]

    def agrees_with(self, other: "Form") -> bool:
        """Whether one of the two holds the effects that the raw data of the other give."""
        given, raw = (self, other) if self.kind is EFFECTS else (other, self)
        computed = raw.computed() if given.kind is EFFECTS and raw.kind is not EFFECTS else []
        return any(each.explains(self.table.numbers(given.columns["yi"])) for each in computed)

    @property
    def suggestion(self) -> Suggestion:
        """The options that read this form, with what they would take the columns to mean."""
        name = {role: self.table.name(i) for role, i in self.columns.items()}
        condition = f"{' and '.join(name.values())} hold {self.kind.title}"
        if self.kind is EFFECTS:
            spread, title = " to ".join(list(name.values())[1:]), SPREAD_TITLES.get(list(name)[1], "interval")
            condition = f"{name['yi']} is the effect, and {spread} its {title}"
        elif self.kind.arms == 2:
            first, second = (", ".join(name[role] for role in name if role.endswith(arm)) for arm in "12")
            title = self.kind.title + ", with standard errors," * ("se1" in name)
            condition = f"the {title} are {first} in the treated arm and {second} in the control arm"
        return self.table.suggest(condition, self.columns)


def raw_form(table: Columns, kind: Kind, loose: bool) -> Form | None:
    """The columns of one kind of raw data, if the table has them all."""
    found: dict[str, list[int]] = {}
    for choices in kind.needs:
        complete = [at for at in map(str.split, choices) if all(table.candidates(r, loose) for r in at)]
        if not complete:
            return None
        roles = max(complete, key=lambda roles: len(table.mapped.keys() & roles))
        found |= {role: table.likeliest(role, loose) for role in roles}
    form = Form(table, kind, {role: table.only(role, positions) for role, positions in found.items()})
    if kind is COUNTS:
        _check_totals(table, form)
    by_name_alone = loose and not table.mapped.keys() & form.columns.keys()
    return None if by_name_alone and not form.is_possible() else form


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
