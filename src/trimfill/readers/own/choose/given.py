"""Effects that a table gives ready made: which column, on which scale, and with which variance."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from trimfill.arrays import Flags, Floats
from trimfill.errors import TrimfillError
from trimfill.readers.own import evidence, names
from trimfill.readers.own.choose.forms import EFFECTS, SPREAD_TITLES, Computed, Form
from trimfill.readers.own.name.columns import Columns
from trimfill.readers.suggestions import Doubt, Suggestion

# Intervals at 90% or 99%, or from Student's t, give a standard error within this factor of the true one.
_SAME_SPREAD = 1.4
# How far a spread's name can be trusted, from the most to the least.
_USUAL, _NAMED_AFTER, _LOOSE, _SHORT = range(4)


def given_form(table: Columns, loose: bool, raw: Sequence[Computed]) -> Form | None:
    """The form of the likeliest column. `raw` has the effects that the table's raw data give, as a check."""
    if not loose and EFFECTS.lacking({role for role in EFFECTS.roles if table.candidates(role, False)}):
        return None
    groups = [[_Effect(table, i, raw) for i in group] for group in table.candidates("yi", True)]
    effects = [each for group in groups for each in group if each.spreads or each.interval]
    if not effects:
        return None
    # Each of these narrows the choice only if it leaves something.
    unfit = {True: names.LOG_NAMES, False: names.RATIO_NAMES, None: frozenset()}[table.options.ratio]
    effects = [each for each in effects if each.plain not in unfit] or effects
    effects = [each for each in effects if each.spreads or each.is_in_interval] or effects
    effects = [each for each in effects if each.is_stated] or effects
    best = next(found for group in groups if (found := [each for each in group if each in effects]))
    best = [each for each in best if any(spread.rank == _NAMED_AFTER for spread in each.spreads)] or best
    best = [each for each in best if each.is_in_interval] or best
    first = best[0]
    if not (loose or "yi" in table.mapped or any(first.plain in group for group in names.USUAL["yi"])):
        return None
    # A column `ratio` is often a moderator, and whole numbers under `ES` often just number the effects.
    is_weak = first.plain == "ratio" or (first.plain != "yi" and evidence.are_counts(first.values))
    if is_weak and len(best) == 1 and not first.is_in_interval:
        best = [*(each for each in effects if each is not first), first]
    table.only("yi", [each.position for each in best])
    return first.form()


class _Spread:
    """A column that could be the variance or the standard error. `se` has the standard errors it gives."""

    def __init__(self, table: Columns, role: str, position: int, rank: int) -> None:
        self.role, self.position, self.rank = role, position, rank
        self.name, self.title = table.name(position), SPREAD_TITLES[role]
        self.suggestion = table.suggest(f"{self.name} is the {self.title}", {role: position})
        values, power = table.numbers(position), 0.5 if role == "vi" else 1
        self.se, self.slack = values**power, evidence.rounding(values) ** power

    def agrees_with(self, se: Floats, slack: Floats | float) -> bool:
        smaller, larger = np.minimum(self.se, se), np.maximum(self.se, se)
        return evidence.most(larger - self.slack - slack <= _SAME_SPREAD * smaller, self.se, se)


class _Effect:
    """A column that could be the effect, with the spreads and the interval that could give its variance."""

    def __init__(self, table: Columns, position: int, raw: Sequence[Computed]) -> None:
        self.table, self.position, self.raw, self.notices = table, position, raw, list[str]()
        self.name, self.plain = table.name(position), table.plain[position]
        self.values = table.numbers(position)
        self.limits = {role: self._limit_columns(role) for role in ("ci_low", "ci_high")}
        self.interval, self.level = None, table.options.ci_level
        if all(self.limits.values()):
            named = re.search(r"(?<![\d.])([89]\d(?:\.\d)?)(?!\d)", table.header[self.limits["ci_low"][0]])
            self.level = float(named[1]) if named and self.level == 95 and named[1] != "97.5" else self.level
            low, high = (table.numbers(at[0]) for at in self.limits.values())
            self.interval = evidence.Interval(low, high, evidence.rounding(np.concatenate([low, high])))
        self.is_in_interval = self.interval is not None and self.interval.holds(self.values)
        # A column under its own name comes before one whose name was inferred.
        spreads = self._possible_spreads()
        stated = [one for one in spreads if one.position not in table.inferred or one.role in table.mapped]
        has_stated_interval = self.is_in_interval and table.inferred.keys().isdisjoint(self.limits["ci_low"])
        self.is_stated = bool(stated) or has_stated_interval
        self.spreads = stated if self.is_stated else spreads

    def _named_after(self, role: str) -> list[int]:
        found = [] if role in self.table.mapped else self.table.named(names.named_after(self.plain, role))
        return list(filter(self.table.has_fractions, found))

    def _limit_columns(self, role: str) -> list[int]:
        """Where several estimates each have limits, its own are the next to its right."""
        found = self._named_after(role) or self.table.likeliest(role, True)
        right = [i for i in found if i > self.position]
        are_of_several = right != found or len({self.table.plain[i] for i in found}) == 1
        return right[:1] if right and are_of_several else found

    def _possible_spreads(self) -> list[_Spread]:
        table, spreads = self.table, dict[int, _Spread]()
        chosen = [role for role in EFFECTS.roles[1:] if table.mapped.get(role)]
        for role in (role for role in SPREAD_TITLES if role in chosen or not chosen):
            usual, any_name = table.likeliest(role, False), table.likeliest(role, True)
            short = [i for i in usual if table.plain[i] in names.SHORT_NAMES and role not in chosen]
            ranked = {_SHORT: short, _USUAL: usual, _NAMED_AFTER: self._named_after(role), _LOOSE: any_name}
            for rank, found in ranked.items():
                spreads |= {i: _Spread(table, role, i, rank) for i in found if i not in spreads}
        is_peto = any(each.measure == "O-E" and each.explains(self.values) for each in self.raw)
        # Peto's V is the inverse of the effect's variance.
        inverse = table.likeliest("o_e_variance", True) if is_peto and "vi" not in chosen else []
        return [spread for i, spread in spreads.items() if i not in inverse]

    def form(self) -> Form | None:
        table, values, ratio = self.table, self.values, self._holds_ratios()
        logged = ratio & names.ratio_rows(table.stated_measures)
        self._refuse_rows(logged & (values < 0), "cannot be a ratio, which is positive", share_allowed=0)
        if spreads := self._spreads_borne_out(logged):
            columns = self._best_named(spreads)
            of_logs = f", and {table.name(next(iter(columns.values())))} as belonging to their logs"
        elif self.interval:
            columns, of_logs = {role: table.only(role, at) for role, at in self.limits.items()}, ""
            fault = "lies outside its interval; give the estimate and both limits on one scale"
            self._refuse_rows(self.interval.excludes(values), fault, share_allowed=0.25)
            level = f"{self.level:g}% (--ci-level)"
            self.notices.append(f"standard errors come from the intervals, taken as {level}")
        else:
            return None
        if ratio:
            self.notices.insert(0, f"{self.name} was read as ratios{of_logs}; results are on the log scale")
        comparable = [each for each in self.raw if np.isfinite(each.yi + values).any()]
        if comparable and not any(each.explains(values) for each in comparable):
            doubt = "though the raw data beside it give other effects"
            self.notices.append(f"{self.name} was used as given, {doubt}")
        return Form(table, EFFECTS, {"yi": self.position} | columns, ratio, self.level, self.notices)

    def _refuse_rows(self, faulty: Flags, fault: str, share_allowed: float) -> None:
        if faulty.sum() > share_allowed * np.isfinite(self.values).sum():
            row, value = self.table.block.row[faulty][0], self.values[faulty][0]
            raise TrimfillError(f"row {row}, column {self.name}: {value:g} {fault}")

    def _holds_ratios(self) -> bool:
        """The user decides, or else the raw data. Otherwise two of name, interval and spread must agree."""
        if self.table.options.ratio is not None:
            return self.table.options.ratio
        table, name, is_named = self.table, self.name, self.plain in names.RATIO_NAMES
        stated = table.stated_measures
        values = np.where(names.ratio_rows(stated), self.values, np.nan)
        as_logs = Suggestion(f"{name} holds logs or differences", {}, ratio=False)
        if (values < 0).any() or not np.isfinite(values).any():
            if is_named:
                problem = f"column {name} is named like ratios, but does not hold positive numbers"
                raise Doubt(table.unreadable({"yi": self.position}) or problem, [as_logs])
            return False
        if any(each.gives(values, evidence.rounding(values)) for each in self.raw) and not is_named:
            return False
        if any(each.gives_logs_of(values) for each in self.raw):
            return True

        interval = self.interval if self.is_in_interval else None
        interval = interval and replace(interval, low=np.where(np.isnan(values), np.nan, interval.low))
        shaped = interval is not None and interval.is_shaped_like_ratios(values)
        has_ratio_measure = self.plain not in names.LOG_NAMES and np.isin(stated, names.RATIO_MEASURES).any()
        if shaped and (is_named or has_ratio_measure or table.says("ratio", self.position)):
            return True
        either = [Suggestion(f"{name} holds ratios", {}, ratio=True), as_logs]
        if is_named or (has_ratio_measure and not interval):
            raise Doubt(f"column {name} could hold ratios or their logs; give --ratio or --no-ratio", either)
        if interval and shaped and self.spreads:
            # Rounding alone can tilt a narrow interval, and a proportion's is lopsided too.
            level, se = self.level, self.spreads[0].se
            of_logs, plain = (np.abs(np.log(each.se(level) / se)) for each in (interval.logged(), interval))
            tilt = interval.off_centre(values) - interval.slack / (interval.high - interval.low)
            is_tilted = evidence.most(tilt > 0, values, tilt)
            if is_tilted and evidence.most(of_logs < np.minimum(plain, 0.25) + 0.02, values, se, plain):
                return True
            shaped = is_tilted and bool((values > 1).any()) and self.plain not in names.LOG_NAMES
        if shaped:
            problem = f"the intervals about column {name} are shaped like those of ratios"
            raise Doubt(f"{problem}; give --ratio or --no-ratio", either)
        return False

    def _spreads_borne_out(self, logged: Flags) -> list[_Spread]:
        """Those that agree with the interval about the effect, and with the raw data."""
        table, spreads, yi = self.table, self.spreads, np.where(logged, np.log(self.values), self.values)
        # Beside logs, the interval may still be that of the ratios.
        scales = [self.interval.logged(logged), self.interval.logged()] if self.interval and spreads else []
        if interval := next((each for each in scales if each.is_centred_on(yi)), None):
            spreads = [each for each in spreads if each.agrees_with(interval.se(self.level), interval.slack)]
            first = min(self.spreads, key=lambda each: each.rank)
            limits = {role: at[0] for role, at in self.limits.items()}
            span = " to ".join(map(table.name, limits.values()))
            problem = f"{first.name} is not the {first.title} that the interval from {span} gives"
            if first.role in table.mapped and not spreads:
                spreads = self.spreads
                self.notices.append(f"{problem}; it was used, as asked")
            elif not spreads and first.rank != _SHORT:
                by_interval = table.suggest("the interval is right", limits)
                raise Doubt(problem, [by_interval if self.is_in_interval else first.suggestion])
            elif first not in spreads:
                self.notices.append(f"{problem}; it was passed over")
        slack = evidence.rounding(self.values) / np.where(logged, self.values, 1)
        if sources := [np.sqrt(each.vi) for each in self.raw if each.gives(yi, slack)]:
            unlike = [each for each in spreads if not any(each.agrees_with(se, 0) for se in sources)]
            spreads = [each for each in spreads if each.rank != _SHORT or each not in unlike]
            for each in spreads[:1] if all(each in unlike for each in spreads) else ():
                self.notices.append(f"{each.name} was used, but is not the {each.title} of the raw data")
        return spreads

    def _best_named(self, spreads: Sequence[_Spread]) -> dict[str, int]:
        """A variance, a standard error, or both if they agree. `SE` yields to one named after the effect."""
        table, rank = self.table, min(spread.rank for spread in spreads)
        best = [spread for spread in spreads if spread.rank == rank]
        own = [spread for spread in spreads if spread.rank == _NAMED_AFTER]
        is_known_pair = self.plain + table.plain[best[0].position] in names.expanded("{with_own_spread}")
        if own and rank == _USUAL and not is_known_pair and not own[0].agrees_with(best[0].se, best[0].slack):
            best = own
        if all(spread.role == "sei" for spread in best):
            # A V that is the square of the standard error is the variance, and may have more digits.
            short = [spread for spread in spreads if spread.rank == _SHORT]
            best += [each for each in short if not evidence.not_squares(each.se**2, best[0].se).any()][:1]
        of_role = {role: [each.position for each in best if each.role == role] for role in SPREAD_TITLES}
        columns = {role: table.only(role, table.distinct(at)) for role, at in of_role.items() if at}
        if len(columns) == 2 and (apart := evidence.not_squares(*table.of_roles(columns).values())).any():
            vi, sei = map(table.name, columns.values())
            problem = f"row {table.block.row[apart][0]}, column {vi} is not the square of {sei}"
            ways = [spread.suggestion for spread in best]
            raise Doubt(problem, [way._replace(columns={"vi": "", "sei": ""} | way.columns) for way in ways])
        return columns
