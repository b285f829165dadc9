"""The likeliest columns of a table whose names are not known. A guess is only ever offered, never used."""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from trimfill.readers.own import column_names as names
from trimfill.readers.own.meaning import evidence, forms
from trimfill.readers.own.meaning.columns import Columns
from trimfill.readers.own.meaning.forms import Form
from trimfill.readers.own.meaning.given import SPREAD_TITLES
from trimfill.readers.suggestions import Suggestion

_SIZE = "samplesize|sample|participants|patients|randomi[sz]ed|total|size|tot|num|n"
_TIME = "persontime|personyears|pyears|time|pyrs|py"
# What is left of a name once its arm is taken out.
_QUANTITIES = {
    "n": _SIZE,
    "time": _TIME,
    "sd": r".*(sd|stdev|stddev|standarddeviation)|sd.*|std|s",
    "se": r"(.{3,}_)?(se|sem|stderr|standarderror)",
    "mean": r".*(mean|average|avg).*|m|y",
    "other": r".*(age|male|men|sex|year|dose|week|month|day|drop|miss|lost|pct|percent|id)s?|[tfp]",
    "nonevents": r"non?.*|.*neg|alive|surv.*|fail.*",
}
_CONTROL = r"c|ci|p|b|0|2|.*(control|ctrl|ctl|placebo|plac|sham|usual|comparat).*|con.{0,2}|(no|un).*|.*[02]"
_SPREAD_WORDS = {
    "sei": r"(^|_)(s_?e|sei|se(ln|log|eff|est|coef|beta|diff|smd)[a-z]*|std?_?err[a-z]*|err|error)(_|$)",
    "vi": r"(^|_)(v|vi|var|variance|v\d*i|v[dgzr])(_|$)",
}
_LIMIT_WORDS = {
    "ci_low": r"low|(^|_)(l|lb|ll|lo|lci|min)(_|\d|$)",
    "ci_high": r"upp|high|(^|_)(u|ub|ul|hi|uci|max)(_|\d|$)",
}
_EFFECT_WORDS = (
    r"eff|est|coef|beta|diff|delta|log|ln|smd|hedge|cohen|elast|ratio|(^|_)(es|d|g|y|z|y\d*i|or|rr|hr)(_|$)"
)
_CORRELATION_WORDS = r"(^|_)(r|ri|rho|cor|corr[a-z]*|pearson[a-z]*)(_|$)"
_NOT_AN_EFFECT = (
    r"(^|_)([ptfwm]|[pt](val|stat)[a-z]*|sd|weight|age|year|precision|r2|mean)(_|$)|perc|pct|prop"
)


def guesses(table: Columns) -> list[Form]:
    """Complete forms, the likeliest first."""
    table.read_the_rest()
    numeric = [i for i in sorted(table.block.cells) if table.has_numbers(i)]
    found = list(_two_arms(table, numeric))
    of_arms = {i for form in found for i in form.columns.values()}
    given = [form for form in _given(table, numeric) if of_arms.isdisjoint(form.columns.values())]
    found += [*given, *_one_group(table, numeric)]
    typed = {role: at[0] for role, at in table.mapped.items() if at}
    agreed = [form for form in found if all(typed.get(role, i) == i for role, i in form.columns.items())]
    return sorted(agreed, key=lambda form: not typed.keys() & form.kind.marks)


def way_to(table: Columns, form: Form) -> Suggestion:
    """The options that read this form, with what they would take the columns to mean."""
    name = {role: table.name(i) for role, i in form.columns.items()}
    if form.kind is forms.EFFECTS:
        role = list(name)[1]
        spread = " to ".join(list(name.values())[1:])
        condition = f"{name['yi']} is the effect, and {spread} its {SPREAD_TITLES.get(role, 'interval')}"
    elif form.kind.has_two_arms:
        first, second = (", ".join(text for role, text in name.items() if role.endswith(arm)) for arm in "12")
        condition = f"the {form.kind.title} are {first} in the treated arm and {second} in the control arm"
    else:
        condition = f"{' and '.join(name.values())} hold {form.kind.title}"
    return table.way(condition, form.columns)


def _words(table: Columns, position: int) -> str:
    """A name in lower case, with _ between its words."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", table.sheet.header[position][:200])
    return re.sub(r"[\W_]+", "_", spaced.casefold()).strip("_")


def _without(plain: str, part: str) -> list[str]:
    """What is left when the pattern is taken from the end, the start or, if it is long, the middle."""
    places = (f"(.*?)(?:{part})()", f"()(?:{part})(.*)", f"(.+?)(?={part})(?=...)(?:{part})(.+)")
    return list(
        dict.fromkeys(found[1] + found[2] for place in places if (found := re.fullmatch(place, plain)))
    )


def _two_arms(table: Columns, numeric: list[int]) -> Iterator[Form]:
    """Sizes or non-events show how the arms are marked. Other columns with both marks are their data."""
    repeats, seen, plain = Counter(table.plain[i] for i in numeric), Counter[str](), {}
    for i in numeric:
        seen[table.plain[i]] += 1
        plain[i] = table.plain[i][:60] + (str(seen[table.plain[i]]) if repeats[table.plain[i]] > 1 else "")
    marks = dict.fromkeys(mark for i in numeric for mark in _without(plain[i], f"{_SIZE}|{_TIME}"))
    marks |= dict.fromkeys(
        mark for i in numeric for mark in _without(plain[i], "n?neg|alive|nodeath|nonevents?")
    )
    of_arm = {mark: _by_quantity(plain, mark) for mark in list(marks)[:60]}
    arms = sorted(of_arm, key=lambda mark: (re.fullmatch(_CONTROL, mark) is not None, -len(mark)))
    pairs = [(first, second) for at, first in enumerate(arms) for second in arms[at + 1 :]]
    offered: list[set[int]] = []
    for first, second in sorted(pairs, key=lambda pair: re.fullmatch(_CONTROL, pair[1]) is None):
        if re.fullmatch(_CONTROL, second) is None and list(marks).index(first) > list(marks).index(second):
            first, second = second, first
        shared = {
            rest: (i, of_arm[second][rest]) for rest, i in of_arm[first].items() if rest in of_arm[second]
        }
        for form in _forms_of(table, shared):
            used = set(form.columns.values())
            if len(used) == len(form.columns) and used not in offered and forms.is_possible(table, form):
                offered.append(used)
                yield form


def _by_quantity(plain: dict[int, str], mark: str) -> dict[str, int]:
    return {rest: i for i, name in plain.items() for rest in _without(name, re.escape(mark)) if rest}


def _forms_of(table: Columns, shared: dict[str, tuple[int, int]]) -> Iterator[Form]:
    found: dict[str, list[tuple[int, int]]] = {quantity: [] for quantity in (*_QUANTITIES, "events")}
    for rest, pair in shared.items():
        quantity = next((name for name, words in _QUANTITIES.items() if re.fullmatch(words, rest)), "events")
        if rest == "x" and {"s", "sd"} & shared.keys() and not {"m", "mean"} & shared.keys():
            quantity = "mean"
        is_whole = all(evidence.are_counts(table.numbers(i, whole=True)) for i in pair)
        if is_whole or quantity not in ("events", "nonevents", "n"):
            found[quantity].append(pair)
    layouts = (
        (forms.MEANS, ("mean", "sd" if found["sd"] else "se", "n")),
        (forms.RATES, ("events", "time")),
        (forms.COUNTS, ("events", "n" if found["n"] else "nonevents")),
    )
    for kind, quantities in layouts:
        if all(found[quantity] for quantity in quantities):
            for first in found[quantities[0]][: 1 if kind is forms.MEANS else 3]:
                pairs = {quantity: found[quantity][0] for quantity in quantities} | {quantities[0]: first}
                yield Form(
                    kind, {f"{role}{arm + 1}": pair[arm] for arm in (0, 1) for role, pair in pairs.items()}
                )


def _known(table: Columns, role: str, words: str, among: list[int]) -> list[int]:
    """The user's column; or else those with a known name, then those with a telling word."""
    known = [i for group in table.candidates(role, True) for i in group if table.has_numbers(i)]
    hinted = [] if role in table.mapped else [i for i in among if re.search(words, _words(table, i))]
    return list(dict.fromkeys(known + hinted))


def _given(table: Columns, numeric: list[int]) -> Iterator[Form]:
    fractions = [i for i in numeric if i not in table.taken and not evidence.are_counts(table.numbers(i))]
    positive = [i for i in fractions if not (table.numbers(i) < 0).any()]
    spreads = [
        (role, i) for role, words in _SPREAD_WORDS.items() for i in _known(table, role, words, positive)
    ]
    low, high = (_known(table, role, words, fractions)[:1] for role, words in _LIMIT_WORDS.items())
    taken = {*(i for _, i in spreads), *low, *high}
    others = [i for i in fractions if i not in taken and not re.search(_NOT_AN_EFFECT, _words(table, i))]
    effects = _known(table, "yi", _EFFECT_WORDS, others)
    possible = effects if "yi" in table.mapped else list(dict.fromkeys(effects + others))

    twins = [
        {"yi": i, role: spread}
        for role, spread in spreads
        for i in possible
        if table.plain[spread] in names.named_after(table.plain[i], role)
    ]
    found = sorted(twins, key=lambda columns: columns["yi"] not in effects)
    if low and high:
        interval = evidence.Interval(table.numbers(low[0]), table.numbers(high[0]))
        inside = [i for i in possible if interval.holds(table.numbers(i))]
        found += [{"yi": i, "ci_low": low[0], "ci_high": high[0]} for i in inside[:1]]
    # A spread usually stands just to the right of its effect.
    paired = {i for columns in twins for i in columns.values()}
    near = [
        {"yi": i, role: spread}
        for role, spread in spreads
        for i in possible
        if i != spread
        and not paired & {i, spread}
        and (i in effects or i == spread - 1 or len(possible) == 1)
    ]
    found += sorted(near, key=_distance)[: not found or bool(twins)]
    unnamed = [i for i in others if i in positive and i not in effects]
    if not found and effects and len(unnamed) == 1:
        found = [{"yi": effects[0], role: unnamed[0]} for role in _SPREAD_WORDS]
    return (Form(forms.EFFECTS, columns) for columns in found)


def _distance(columns: dict[str, int]) -> tuple[int, bool]:
    effect, spread = columns.values()
    return abs(spread - effect), spread < effect


def _one_group(table: Columns, numeric: list[int]) -> Iterator[Form]:
    counts = [i for i in numeric if evidence.are_counts(table.numbers(i, whole=True))]
    within_one = [i for i in numeric if i not in counts and not (np.abs(table.numbers(i)) > 1).any()]
    sizes = _known(table, "n", f"(^|_)({_SIZE})(_|$)", counts)
    found = _known(table, "r", _CORRELATION_WORDS, within_one)
    if found and sizes:
        yield Form(forms.CORRELATIONS, {"r": found[0], "n": sizes[0]})
    events = [
        i for i in _known(table, "events", r"event|case|death|dead|pos|^[xr]$", counts) if i not in sizes
    ]
    if len(events) == len(sizes) == 1:
        form = Form(forms.PROPORTIONS, {"events": events[0], "n": sizes[0]})
        yield from [form] * forms.is_possible(table, form)
