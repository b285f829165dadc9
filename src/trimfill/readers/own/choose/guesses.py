"""The likeliest columns of a table whose names are not known. A guess is only ever offered, never used."""

import re
from collections.abc import Iterator
from itertools import combinations, product

import numpy as np

from trimfill.errors import TrimfillError
from trimfill.readers.formats.headers import is_data_row
from trimfill.readers.own import evidence, names
from trimfill.readers.own.choose import forms
from trimfill.readers.own.choose.forms import EFFECTS, Form, Kind
from trimfill.readers.own.name.columns import Columns
from trimfill.readers.raw import NotData
from trimfill.readers.suggestions import Doubt
from trimfill.text import listed

# For each quantity, its column in one arm and in the other.
_Pairs = dict[str, tuple[int, int]]
NAME_A_SPREAD = "name one with --column vi=NAME for a variance, or --column sei=NAME for a standard error"
_FORMS = (
    ". A table needs yi with vi, sei or ci_low and ci_high; events1, n1, events2, n2; mean1, sd1, n1, mean2, "
    "sd2, n2; r, n; events, n; or events1, time1, events2, time2. Map other names with --column ROLE=NAME"
)


def no_form(table: Columns, begun: Kind | None) -> TrimfillError:
    """The refusal of a table with no complete form. `begun` is the kind that the user began to map."""
    ways = [form.suggestion for form in guesses(table) if begun in (None, form.kind)]
    named = {role: at[0][0] for role in names.NUMBER_ROLES if (at := table.candidates(role, role == "yi"))}
    filled = {role for role, i in named.items() if table.has_numbers(i)}
    nearest = begun or max(forms.USUAL_KINDS, key=lambda kind: len(filled & {*kind.roles}))
    lacking, problem = nearest.lacking(filled), "no effects were found under names that trimfill knows"
    if lacking == ["sei"]:
        problem = f"no column is known to be the variance or the standard error of {table.name(named['yi'])}"
    elif lacking and (begun or filled & {*nearest.roles}):
        problem = f"for {nearest.title}, no column is known to be {listed(lacking)}"
    causes = [table.unreadable({role: i}) for role, i in named.items() if role not in filled]
    medians = [table.name(i) for i in table.block.cells if table.says("quartiles", i) and not ways]
    causes += [f"{name} has medians, quartiles or ranges, which give no effect size" for name in medians]
    shares = [table.name(i) for i, plain in table.inferred.items() if plain.endswith("percent")]
    causes += [f"{name} holds percentages, where counts are needed" for name in shares]
    causes += ["the first row holds numbers, so the header may be missing"] * is_data_row(table.header)
    problem = "; ".join([problem, *list(filter(None, causes))[:1], names.columns_of(table.header)])
    problem += f"; {NAME_A_SPREAD}" * (lacking == ["sei"]) + _FORMS * (not ways)
    return Doubt(problem, ways) if ways or begun or named else NotData(problem)


def guesses(table: Columns) -> list[Form]:
    """Complete forms, the likeliest first."""
    numeric = [i for i in sorted(table.block.cells) if table.has_numbers(i)]
    found = list(filter(Form.is_possible, _two_arms(table, numeric)))
    of_arms = {i for form in found for i in form.columns.values()}
    given = [Form(table, EFFECTS, columns) for columns in _given(table, numeric)]
    found += [form for form in given if of_arms.isdisjoint(form.columns.values())]
    found += filter(Form.is_possible, _one_group(table, numeric))
    typed = {role: at[0] for role, at in table.mapped.items() if at}
    agreed = [form for form in found if all(typed.get(role, i) == i for role, i in form.columns.items())]
    return sorted(agreed, key=lambda form: not typed.keys() & form.kind.roles)


def _without(plain: str, part: str) -> list[str]:
    """What is left when the pattern is taken from the end, the start or, if it is long, the middle."""
    places = (f"(.*?)(?:{part})()", f"()(?:{part})(.*)", f"(.+?)(?={part})(?=...)(?:{part})(.+)")
    return [found[1] + found[2] for place in places if (found := re.fullmatch(place, plain))]


def _two_arms(table: Columns, numeric: list[int]) -> Iterator[Form]:
    """The names of sizes show what marks each arm, as _t in n_t. Other names so marked are the data."""
    plain, given = {}, [table.plain[i][:60] for i in numeric]
    for place, (i, name) in enumerate(zip(numeric, given, strict=True)):
        plain[i] = name + str(given[: place + 1].count(name)) * (given.count(name) > 1)
    sizes = (f"{names.QUANTITIES['n']}|{names.QUANTITIES['time']}", "n?neg|alive|nodeath|nonevents?")
    marks = dict.fromkeys(mark for size in sizes for name in plain.values() for mark in _without(name, size))
    of_arm = {
        mark: {rest: i for i, name in plain.items() for rest in _without(name, re.escape(mark)) if rest}
        for mark in list(marks)[:60]
    }
    pairs = [sorted(pair, key=_as_control) for pair in combinations(of_arm, 2) if _are_two_arms(*pair)]
    offered = []
    for one, two in sorted(pairs, key=lambda p: (_as_control(p[0]) - _as_control(p[1]), -len(p[0] + p[1]))):
        shared = {rest: (i, of_arm[two][rest]) for rest, i in of_arm[one].items() if rest in of_arm[two]}
        for kind, of_role in _layouts(table, shared):
            used = {(role, i) for role, pair in of_role.items() for i in pair}
            if len({i for _, i in used}) == 2 * len(of_role) and used not in offered:
                offered.append(used)
                # Where the names do not say which arm is the control, both orders are offered.
                for order in ((0, 1), (1, 0))[: 1 + (_as_control(two) - _as_control(one) < 2)]:
                    columns = {f"{r}{arm + 1}": at[order[arm]] for arm in (0, 1) for r, at in of_role.items()}
                    yield Form(table, kind, columns)


def _as_control(mark: str) -> int:
    """How plainly a mark says that its arm is the control, or, below 0, that it is the treated one."""
    if names.says("control_arm", mark) or mark.startswith("control"):
        return 3
    return names.says("may_be_control", mark) - 2 * names.says("may_be_treated", mark)


def _are_two_arms(first: str, second: str) -> bool:
    """Marks may name an outcome too, as in `control pain`, and arms of two outcomes are no pair."""
    one, two = (re.fullmatch("(treatment|control)(.*)", mark) for mark in (first, second))
    return not (one and two) or (one[1] != two[1] and one[2] == two[2])


def _layouts(table: Columns, shared: _Pairs) -> Iterator[tuple[Kind, _Pairs]]:
    found: dict[str, list[tuple[int, int]]] = {quantity: [] for quantity in names.QUANTITIES}
    for rest, pair in shared.items():
        quantity = next(name for name, words in names.QUANTITIES.items() if re.fullmatch(words, rest))
        if rest == "x" and {"s", "sd"} & shared.keys() and not {"m", "mean"} & shared.keys():
            quantity = "mean"
        is_whole = all(evidence.are_counts(table.numbers(i, whole=True)) for i in pair)
        found[quantity] += [pair] * (is_whole or quantity not in ("events", "nonevents", "n"))
    found["se"] = [] if found["sd"] else found["se"] or found["spread"]  # what follows ± may be either
    found["sd"] = found["sd"] or found["spread"]
    layouts = [(forms.MEANS, "mean sd n"), (forms.MEANS, "mean se n"), (forms.RATES, "events time")]
    for kind, roles in [*layouts, (forms.COUNTS, "events n" if found["n"] else "events nonevents")]:
        first, *others = (found[role] for role in roles.split())
        for pairs in product(first[: 1 if kind is forms.MEANS else 3], *(each[:1] for each in others)):
            yield kind, dict(zip(roles.split(), pairs, strict=True))


def _known(table: Columns, role: str, among: list[int]) -> list[int]:
    """The user's column; or else those with a known name, then those whose names hint at the role."""
    known = [i for group in table.candidates(role, True) for i in group if table.has_numbers(i)]
    hinted = [i for i in among if names.says(role, f"{table.header[i]} {table.inferred.get(i, '')}")]
    return list(dict.fromkeys(known + hinted * (role not in table.mapped)))


def _given(table: Columns, numeric: list[int]) -> list[dict[str, int]]:
    fractions = [i for i in numeric if i not in table.taken and table.has_fractions(i)]
    positive = [i for i in fractions if not (table.numbers(i) < 0).any()]
    spreads = [(role, i) for role in ("sei", "vi") for i in _known(table, role, positive)]
    limits = [i for i in fractions if not table.says("quartiles", i)]
    low, high = (sorted(_known(table, role, limits)) for role in ("ci_low", "ci_high"))
    taken = {*(i for _, i in spreads), *low, *high}
    others = [i for i in fractions if i not in taken and not table.says("not_an_effect", i)]
    effects = _known(table, "yi", others)
    possible = effects if "yi" in table.mapped else list(dict.fromkeys(effects + others))

    pairs = [(i, role, spread) for i in possible for role, spread in spreads if i != spread]
    matched = [(i, r, at) for i, r, at in pairs if table.plain[at] in names.named_after(table.plain[i], r)]
    found = [{"yi": i, role: at} for i, role, at in matched]
    for lower, upper in zip(low, high, strict=False):
        # Quartiles and ranges hold their centre too, but an interval has it in the middle on some scale.
        interval = evidence.Interval(table.numbers(lower), table.numbers(upper))
        apart = {i: interval.distance(table.numbers(i)) * (1 if i in effects else 4) for i in possible}
        centres = sorted((i for i in possible if apart[i] < evidence.OFF_CENTRE), key=apart.__getitem__)
        found += [{"yi": i, "ci_low": lower, "ci_high": upper} for i in centres[:1]]
    # A spread usually stands just to the right of its effect.
    paired = {each for i, _, at in matched for each in (i, at)} if matched or not found else set(numeric)
    for i, role, at in sorted(pairs, key=lambda pair: (abs(pair[2] - pair[0]), pair[2] < pair[0])):
        if not paired & {i, at} and (i in effects or (not found and (i == at - 1 or len(possible) == 1))):
            found.append({"yi": i, role: at})
            paired |= {i, at}
    unnamed = [i for i in others if i in positive and i not in effects]
    is_pair = effects and len(unnamed) == 1
    return found or ([{"yi": effects[0], role: unnamed[0]} for role in ("sei", "vi")] if is_pair else [])


def _one_group(table: Columns, numeric: list[int]) -> Iterator[Form]:
    counts = [i for i in numeric if evidence.are_counts(table.numbers(i, whole=True))]
    within_one = [i for i in numeric if i not in counts and not (np.abs(table.numbers(i)) > 1).any()]
    sizes = _known(table, "n", counts)
    for r, n in product(_known(table, "r", within_one)[:1], sizes[:1]):
        yield Form(table, forms.CORRELATIONS, {"r": r, "n": n})
    events = [i for i in _known(table, "events", counts) if i not in sizes]
    if len(events) == len(sizes) == 1:
        yield Form(table, forms.PROPORTIONS, {"events": events[0], "n": sizes[0]})
