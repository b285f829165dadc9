"""Effects that a table gives ready made: which column, on which scale, and with which variance."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trimfill.arrays import Flags, Floats
from trimfill.errors import TrimfillError
from trimfill.readers.own import column_names as names
from trimfill.readers.own import evidence
from trimfill.readers.own.choose.forms import EFFECTS, SPREAD_TITLES, Form
from trimfill.readers.own.evidence import Computed, Interval
from trimfill.readers.own.name.columns import Columns
from trimfill.readers.own.name.labels import ratio_rows, stated_measures
from trimfill.readers.suggestions import Doubt, Suggestion

_LIMITS = ("ci_low", "ci_high")
_DECLARE = "give --ratio or --no-ratio"
# Intervals at 90% or 99%, or from Student's t, give a standard error within this factor of the true one.
_SAME_SPREAD = 1.4
# How far a spread's name can be trusted, from the most.
_USUAL, _NAMED_AFTER, _LOOSE, _SHORT = range(4)


@dataclass(frozen=True, eq=False)
class _Spread:
    """A column that could be the variance or the standard error, and the standard errors that it gives."""

    role: str
    position: int
    rank: int
    se: Floats
    slack: float

    def agrees_with(self, se: Floats, slack: Floats | float) -> bool:
        smaller, larger = np.minimum(self.se, se), np.maximum(self.se, se)
        return evidence.most(larger - self.slack - slack <= _SAME_SPREAD * smaller, self.se, se)


@dataclass(frozen=True, eq=False)
class _Effect:
    """A column that could be the effect, with all that could give its variance."""

    position: int
    name: str
    values: Floats
    spreads: list[_Spread]
    limits: dict[str, list[int]]
    interval: Interval | None
    level: float
    is_in_interval: bool
    is_inferred: bool


def given_form(table: Columns, loose: bool, raw: Sequence[Computed]) -> Form | None:
    """`raw` is what the table's other forms give, which checks the effects."""
    is_named = loose or not EFFECTS.lacking({role for role in EFFECTS.marks if table.candidates(role, False)})
    if not is_named or (effect := _likeliest(table, loose, raw)) is None:
        return None
    ratio = _are_ratios(table, effect, raw)
    logged = ratio & ratio_rows(stated_measures(table))
    if ratio:
        _refuse_rows(table, effect, logged & (effect.values < 0), "cannot be a ratio, which is positive", 0)
    notices: list[str] = []
    if not (spread := _spread(table, effect, logged, raw, notices)):
        return None
    name = table.name(effect.position)
    if "ci_low" in spread:
        outside = Interval(*table.of_roles(spread).values()).excludes(effect.values)
        fault = "lies outside its interval; give the estimate and both limits on one scale"
        _refuse_rows(table, effect, outside, fault, 0.25)
        notices.append(f"standard errors come from the intervals, taken as {effect.level:g}% (--ci-level)")
    if ratio:
        beside = [f", and {table.name(spread[role])} as belonging to their logs" for role in spread]
        of_logs = "" if "ci_low" in spread else beside[0]
        notices.insert(0, f"{name} was read as ratios{of_logs}; results are on the log scale")
    comparable = [each for each in raw if np.isfinite(each.yi + effect.values).any()]
    if comparable and not any(each.explains(effect.values) for each in comparable):
        notices.append(f"{name} was used as given, though the raw data beside it give other effects")
    return Form(EFFECTS, {"yi": effect.position} | spread, ratio, effect.level, notices)


def _refuse_rows(table: Columns, effect: _Effect, faulty: Flags, fault: str, share_allowed: float) -> None:
    if faulty.sum() > share_allowed * np.isfinite(effect.values).sum():
        index = np.argmax(faulty)
        place = f"row {table.block.row[index]}, column {table.name(effect.position)}"
        raise TrimfillError(f"{place}: {effect.values[index]:g} {fault}")


def _likeliest(table: Columns, loose: bool, raw: Sequence[Computed]) -> _Effect | None:
    groups = [[_effect(table, i, raw) for i in group] for group in table.candidates("yi", True)]
    effects = [effect for group in groups for effect in group if effect.spreads or effect.interval]
    # Each of these narrows the choice only if it leaves something.
    unfit = {True: names.LOG_NAMES, False: names.RATIO_NAMES, None: frozenset()}[table.options.ratio]
    effects = [each for each in effects if each.name not in unfit] or effects
    effects = [each for each in effects if each.spreads or each.is_in_interval] or effects
    effects = [each for each in effects if not each.is_inferred] or effects
    if not effects:
        return None
    best = next(found for group in groups if (found := [each for each in group if each in effects]))
    best = [each for each in best if any(spread.rank == _NAMED_AFTER for spread in each.spreads)] or best
    best = [each for each in best if each.is_in_interval] or best
    first = best[0]
    is_usual = "yi" in table.mapped or any(first.name in group for group in names.USUAL["yi"])
    if not is_usual and not loose:
        return None
    # `ratio` is as often a moderator, and whole numbers under `ES` as often number the effects.
    is_weak = first.name == "ratio" or (first.name != "yi" and evidence.are_counts(first.values))
    if is_weak and len(best) == 1 and not first.is_in_interval:
        best = [*(each for each in effects if each is not first), first]
    table.only("yi", [each.position for each in best])
    return first


def _effect(table: Columns, position: int, raw: Sequence[Computed]) -> _Effect:
    name, values = table.plain[position], table.numbers(position)
    chosen = [role for role in EFFECTS.marks[1:] if table.mapped.get(role)]

    def named_after(role: str) -> list[int]:
        found = [] if role in table.mapped else table.named(names.named_after(name, role))
        return list(filter(table.has_fractions, found))

    spreads: dict[int, _Spread] = {}
    for role in (role for role in SPREAD_TITLES if role in chosen or not chosen):
        usual, any_name = (next(iter(table.candidates(role, loose)), []) for loose in (False, True))
        short = [i for i in usual if table.plain[i] in names.SHORT_NAMES and role not in chosen]
        ranked = {_SHORT: short, _USUAL: usual, _NAMED_AFTER: named_after(role), _LOOSE: any_name}
        for rank, found in ranked.items():
            for i in found:
                given, slack = table.numbers(i), evidence.rounding(table.numbers(i))
                se, slack = (np.sqrt(given), slack**0.5) if role == "vi" else (given, slack)
                spreads.setdefault(i, _Spread(role, i, rank, se, slack))
    if "vi" not in chosen and any(each.measure == "O-E" and each.explains(values) for each in raw):
        # Peto's V is the inverse of the effect's variance.
        inverse = table.candidates("o_e_variance", True)[0]
        spreads = {i: spread for i, spread in spreads.items() if i not in inverse}

    limits = {role: named_after(role) or next(iter(table.candidates(role, True)), []) for role in _LIMITS}
    for role, at in limits.items():  # of several with one name, its own is the next to its right
        if len({table.plain[i] for i in at}) == 1 and len(at) > 1 and max(at) > position:
            limits[role] = [min(i for i in at if i > position)]
    interval, level = None, table.options.ci_level
    if all(limits.values()):
        named = re.search(r"(?<![\d.])([89]\d(?:\.\d)?)\s?(%|CI)", table.header[limits["ci_low"][0]])
        level = float(named[1]) if named and level == 95 and named[1] != "97.5" else level
        low, high = (table.numbers(limits[role][0]) for role in _LIMITS)
        interval = Interval(low, high, evidence.rounding(np.concatenate([low, high])))
    # What stands under its own name comes before what was inferred.
    stated = [each for i, each in spreads.items() if i not in table.inferred or each.role in chosen]
    holds = interval is not None and interval.holds(values)
    is_stated = bool(stated) or (holds and not table.inferred.keys() & {*limits["ci_low"]})
    kept = stated if is_stated else list(spreads.values())
    return _Effect(position, name, values, kept, limits, interval, level, holds, not is_stated)


def _are_ratios(table: Columns, effect: _Effect, raw: Sequence[Computed]) -> bool:
    """As declared; or as the raw data show; or when two agree of the name, the interval and the spread."""
    if table.options.ratio is not None:
        return table.options.ratio
    stated, name = stated_measures(table), table.name(effect.position)
    values = np.where(ratio_rows(stated), effect.values, np.nan)
    of_logs_or_not = (("ratios", True), ("logs or differences", False))
    ways = [Suggestion(f"{name} holds {what}", {}, ratio) for what, ratio in of_logs_or_not]
    named = effect.name in names.RATIO_NAMES
    if (values < 0).any() or not np.isfinite(values).any():
        if named:
            problem = f"column {name} is named like ratios, but does not hold positive numbers"
            raise Doubt(table.unreadable({"yi": effect.position}) or problem, ways[1:])
        return False
    if any(each.gives(values, evidence.rounding(values)) for each in raw) and not named:
        return False
    if any(each.gives_logs_of(values) for each in raw):
        return True

    interval = effect.interval if effect.is_in_interval else None
    if interval:
        interval = Interval(np.where(np.isnan(values), np.nan, interval.low), interval.high, interval.slack)
    shaped = interval is not None and interval.is_shaped_like_ratios(values)
    is_stated = effect.name not in names.LOG_NAMES and np.isin(stated, names.RATIO_MEASURES).any()
    if shaped and (named or is_stated or table.says("ratio", effect.position)):
        return True
    if named or (is_stated and not interval):
        raise Doubt(f"column {name} could hold ratios or their logs; {_DECLARE}", ways)
    if interval and shaped and effect.spreads:
        # Rounding alone can tilt a narrow interval, and a proportion's is lopsided too.
        level, se = effect.level, effect.spreads[0].se
        of_logs, plain = (np.abs(np.log(each.se(level) / se)) for each in (interval.logged(), interval))
        tilt = interval.off_centre(values) - interval.slack / (interval.high - interval.low)
        is_tilted = evidence.most(tilt > 0, values, tilt)
        if is_tilted and evidence.most(of_logs < np.minimum(plain, 0.25) + 0.02, values, se, plain):
            return True
        shaped = is_tilted and bool((values > 1).any()) and effect.name not in names.LOG_NAMES
    if shaped:
        raise Doubt(f"the intervals about column {name} are shaped like those of ratios; {_DECLARE}", ways)
    return False


def _spread(
    table: Columns, effect: _Effect, logged: Flags, raw: Sequence[Computed], notices: list[str]
) -> dict[str, int]:
    """The columns that give the variance, as judged by an interval about the effect, and by the raw data."""
    spreads, yi = effect.spreads, np.where(logged, np.log(effect.values), effect.values)
    interval = _interval_about(effect, yi, logged)
    if interval and spreads:
        se = interval.se(effect.level)
        spreads = [each for each in spreads if each.agrees_with(se, interval.slack)]
        first = min(effect.spreads, key=lambda each: each.rank)
        limits = {role: at[0] for role, at in effect.limits.items()}
        span, title = " to ".join(map(table.name, limits.values())), SPREAD_TITLES[first.role]
        problem = f"{table.name(first.position)} is not the {title} that the interval from {span} gives"
        if first.role in table.mapped and not spreads:
            spreads = effect.spreads
            notices.append(f"{problem}; it was used, as asked")
        elif not spreads and first.rank != _SHORT:
            ways = [table.suggest("the interval is right", limits)] * effect.is_in_interval
            raise Doubt(problem, ways or [_way_of(table, first)])
        elif all(each is not first for each in spreads):
            notices.append(f"{problem}; it was passed over")
    slack = evidence.rounding(effect.values) / np.where(logged, effect.values, 1)
    if sources := [np.sqrt(each.vi) for each in raw if each.gives(yi, slack)]:
        unlike = [each for each in spreads if not any(each.agrees_with(se, 0) for se in sources)]
        spreads = [each for each in spreads if each.rank != _SHORT or each not in unlike]
        for each in spreads[:1] if all(each in unlike for each in spreads) else ():
            title = SPREAD_TITLES[each.role]
            notices.append(f"{table.name(each.position)} was used, but is not the {title} of the raw data")
    if spreads:
        return _agreed(table, effect, spreads)
    return {role: table.only(role, at) for role, at in effect.limits.items()} if effect.interval else {}


def _interval_about(effect: _Effect, yi: Floats, logged: Flags) -> Interval | None:
    """The interval on the scale of the analysis, if it belongs to these effects. Logs may have ratios'."""
    if effect.interval is None:
        return None
    as_read, logs = effect.interval.logged(logged), effect.interval.logged()
    return next((each for each in (as_read, logs) if each.is_centred_on(yi)), None)


def _way_of(table: Columns, spread: _Spread) -> Suggestion:
    condition = f"{table.name(spread.position)} is the {SPREAD_TITLES[spread.role]}"
    return table.suggest(condition, {spread.role: spread.position})


def _agreed(table: Columns, effect: _Effect, spreads: Sequence[_Spread]) -> dict[str, int]:
    """The best-named spreads, which must say the same. A bare SE yields to one named after the effect."""
    rank = min(spread.rank for spread in spreads)
    best = [spread for spread in spreads if spread.rank == rank]
    own = [spread for spread in spreads if spread.rank == _NAMED_AFTER]
    is_its_own = effect.name + table.plain[best[0].position] in names.expanded("{with_own_spread}")
    if own and rank == _USUAL and not is_its_own and not own[0].agrees_with(best[0].se, best[0].slack):
        best = own
    if all(spread.role == "sei" for spread in best):
        # A V that is the square of the standard error is borne out, and may have more digits.
        short = [spread for spread in spreads if spread.rank == _SHORT]
        best += [each for each in short if not evidence.not_squares(each.se**2, best[0].se).any()][:1]
    of_role = {role: [each.position for each in best if each.role == role] for role in SPREAD_TITLES}
    columns = {role: table.only(role, table.distinct(at)) for role, at in of_role.items() if at}
    if len(columns) == 2 and (apart := evidence.not_squares(*table.of_roles(columns).values())).any():
        vi, sei = map(table.name, columns.values())
        problem = f"row {table.block.row[np.argmax(apart)]}, column {vi} is not the square of {sei}"
        ways = [_way_of(table, spread) for spread in best]
        raise Doubt(problem, [way._replace(columns={"vi": "", "sei": ""} | way.columns) for way in ways])
    return columns
