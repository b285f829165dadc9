"""What each instrument can detect on the corpus's own designs, and the audit's result with no bias."""

import math
from itertools import product

import numpy as np

from trimfill.arrays import Floats, Ints
from trimfill.errors import TrimfillError
from trimfill.kernels import codes
from trimfill.methods.audit import audit_table
from trimfill.methods.batch import batch_of_frame
from trimfill.methods.detection import Corpus, copies_of, is_sampled, readings, suppressed_twins
from trimfill.methods.effect_sizes import COUNTS
from trimfill.methods.findings import CALIPER_COUNTS, PUBLISHED_PERCENTS
from trimfill.methods.options import FIT_KEYS, fit_options
from trimfill.methods.trials import trials_of
from trimfill.summaries import excess, robustness
from trimfill.summaries.bootstrap import of_type, percent_limits, summed, unit_of, with_total
from trimfill.summaries.caliper import ratio_in, ratios_by_type
from trimfill.summaries.intervals import Interval
from trimfill.summaries.summary import TYPE, Rows, Summary, Tallies
from trimfill.summaries.tally import Tally
from trimfill.tables.table import Cell, Table, number, table
from trimfill.text import counted

INSTRUMENTS = {
    "imputes": "Excess of L0 imputing, points",
    "loses_significance": "Excess of L0 losing significance, points",
    "egger": "Excess of Egger rejections, points",
    "caliper": "Caliper ratio",
}
_EXCESSES = list(INSTRUMENTS)[:3]
# Several copies with few twins each cost as much as one with many, and give a steadier result.
COPIES, _MOST_TWINS = 4, 3
# The sample itself stands after its simulated copies.
_OBSERVED = len(PUBLISHED_PERCENTS)


def tally(rows: Rows) -> Tallies:
    settings = rows.settings
    if not (settings["twins"] and settings["detection"]):
        raise TrimfillError("the detection table needs the settings twins and detection to be above 0")
    analyses, seed, alpha = rows.frame("analyses", "analysis_id n"), settings["seed"], settings["alpha"]
    chosen = is_sampled(analyses["analysis_id"], settings["detection"] / rows.flow.analyses, seed)
    studies = rows.read("studies", ["analysis_id", "yi", "vi", "side", *COUNTS])
    studies = studies[np.repeat(chosen, analyses["n"])]
    keys = {"cluster": rows.clusters[chosen, 0], "type": rows.kind[chosen, 0]}
    if studies.empty:
        return {"sampled": Tally.of(type=keys["type"])}
    options = fit_options(**{key: settings[key] for key in FIT_KEYS})
    batch = batch_of_frame(studies)
    sample = batch, trials_of(batch, studies)
    corpora = suppressed_twins(*copies_of(*sample, COPIES), options, seed)

    def counts(corpus: Corpus, twins: int) -> Ints:
        """Each excess and then their denominator; and the first four of the caliper's counts."""
        own, of_twins = readings(corpus, options, twins, alpha, settings["bias_alpha"], seed)
        excesses, every_twin = twins * own[:, :3] - of_twins[:, :3], np.full(len(own), twins)
        columns = np.column_stack([excesses, every_twin, own[:, 3:], of_twins[:, 3:]])
        return np.asarray(columns.reshape(-1, len(batch), 2, 4).sum(axis=0))

    by_level = [counts(corpus, min(settings["twins"], _MOST_TWINS)) for corpus in corpora]
    by_level.append(counts(sample, min(settings["twins"], COPIES * _MOST_TWINS)))
    excesses, beside = np.moveaxis(np.stack(by_level, axis=1), 2, 0)
    significant, stays = robustness.outcomes_in(audit_table(corpora[0][0], options), alpha)
    of_copies = {name: np.tile(values, COPIES) for name, values in keys.items()}
    return {
        "sampled": Tally.of(type=keys["type"]),
        "detected": summed(excesses, ["level", "column"], **keys),
        "detected_caliper": summed(beside, ["level", "column"], **keys),
        "twins_stay": Tally.of(significant, **of_copies, stays=stays),
    }


def tables(summary: Summary) -> list[Table]:
    return [detection(summary), audit_control(summary)]


def _types(summary: Summary) -> list[tuple[int | None, str]]:
    return [(kind, name) for kind, name in summary.types_and_all if summary["sampled"].where(type=kind).total]


def _percentages(with_samples: Floats, whole: slice) -> Floats:
    """For each count, its percentage of those in `whole`, and the limits of its interval."""
    totals = with_samples[:, whole].sum(axis=1)
    observed = 100 * with_samples[0] / (totals[0] or np.nan)
    return np.column_stack([observed, *percent_limits(with_samples[1:], totals[1:])])


def _estimates(summary: Summary) -> dict[tuple[int | None, str, int], Floats | Interval]:
    """By type of outcome, instrument and level."""
    shape, last = {"type": 2, "level": _OBSERVED + 1}, slice(-1, None)
    excesses = with_total(summary, summary["detected"], shape | {"column": len(_EXCESSES) + 1})
    beside = with_total(summary, summary["detected_caliper"], shape | {"column": len(CALIPER_COUNTS)})
    of_l0 = summary["excess"].where(estimator=codes.L0, twin=excess.REDRAWN)
    controls = with_total(summary, of_l0, {"type": 2, "finding": excess.EVERY_TWIN + 1})
    ratios = ratios_by_type(summary)
    found: dict[tuple[int | None, str, int], Floats | Interval] = {}
    for kind, _ in _types(summary):
        for level in range(_OBSERVED + 1):
            shares = _percentages(of_type(excesses, kind)[:, level], last)
            found |= {(kind, name, level): shares[column] for column, name in enumerate(_EXCESSES)}
            counts = summary["detected_caliper"].where(type=kind, level=level)
            found[kind, "caliper", level] = ratio_in(of_type(beside, kind)[:, level], counts)
        # All but Egger's test were measured on the whole corpus, and those values replace the sample's.
        in_controls = dict(zip(excess.HEADLINES, _percentages(of_type(controls, kind), last), strict=False))
        found |= {(kind, name, _OBSERVED): in_controls[name] for name in _EXCESSES if name in in_controls}
        found[kind, "caliper", _OBSERVED] = ratios[kind]
    return found


def detection(summary: Summary) -> Table:
    rows, found = [], _estimates(summary) if summary["sampled"].total else {}
    for kind, outcome in _types(summary):
        for (name, words), (level, published) in product(INSTRUMENTS.items(), enumerate(PUBLISHED_PERCENTS)):
            figures = [*found[kind, name, level], *found[kind, name, _OBSERVED]]
            values = (number(each, 2 if name == "caliper" else 1) for each in figures)
            rows.append([outcome, Cell(f"{published}%", {"": published}), Cell(words, {"": name}), *values])
    columns = {**TYPE, "published_percent": "Published", "instrument": "Instrument"}
    columns |= {"value": "Simulated", "low": "From", "high": "To"}
    columns |= {"observed": "Observed", "observed_low": "From", "observed_high": "To"}
    note = (
        f"{_sample(summary)} are each simulated {COPIES} times. A study that is not significant in the "
        "direction of the pooled effect is published with the chance shown, and each result gets twins of "
        f"its own. Egger's test rejects at {summary.settings['bias_alpha']:g}. Its observed excess is that "
        "of those designs, and the other observed values are of the whole corpus. The 95% intervals "
        f"resample {unit_of(summary)}."
    )
    return table("detection", "What each instrument would show under suppression", columns, rows, note)


def _sample(summary: Summary) -> str:
    sampled = counted(summary["sampled"].total, "meta-analysis", "meta-analyses")
    is_part = summary["sampled"].total < summary.flow.analyses
    return f"The designs of {sampled}" + (", a seeded sample," if is_part else "")


def audit_control(summary: Summary) -> Table:
    rows = []
    for kind, outcome in _types(summary):
        before = summary["robustness"].where(type=kind, significant=1)
        in_twins = with_total(summary, summary["twins_stay"].where(type=kind), {"stays": 3})
        expected = _percentages(in_twins, slice(None))
        for stays, words in robustness.STAYS.items():
            of_twins = (number(each, 1, "%") for each in expected[stays])
            rows.append([outcome, words, before.percent(stays=stays), *of_twins])
    columns = {**TYPE, "finding": "Finding", "observed_percent": "Observed", "expected_percent": "In twins"}
    columns |= {"expected_low": "From", "expected_high": "To"}
    note = (
        f"Shares of the effects that were significant before filling. {_sample(summary)} each give {COPIES} "
        f"redrawn twins, which go through the whole audit. The 95% intervals resample {unit_of(summary)}."
    )
    title = "The audit, beside what it finds with no publication bias"
    return table("audit_control", title, columns, rows, note)


def reading(summary: Summary, outcome: str, instrument: str, published: int | None = None) -> Interval:
    """From the table `detection`: the value with that percentage published, or else the observed one."""
    _, rows = summary.tables["detection"].records()
    row = next(row for row in rows if row[:3] == [outcome, published or 100, instrument])
    return Interval(*np.array(row[3:6] if published else row[6:9], float))


def is_above(first: Interval, second: Interval, ratios: bool) -> bool:
    """Whether the first exceeds the second by more than both their errors allow."""
    high, low = (Interval(*np.log(each)) if ratios else each for each in (first, second))
    return bool(high.value - low.value > math.hypot(high.value - high.low, low.high - low.value))


def cannot_detect(summary: Summary, outcome: str, instrument: str) -> bool:
    """Whether a corpus as precise as this one could not tell the most suppression from none."""
    ratios = instrument == "caliper"
    none, most = (reading(summary, outcome, instrument, each) for each in (100, PUBLISHED_PERCENTS[-1]))
    observed = np.array(reading(summary, outcome, instrument))
    # The observed interval, moved to the value under the most suppression.
    moved = observed * (most.value / observed[0]) if ratios else observed + (most.value - observed[0])
    return not (is_above(most, none, ratios) and is_above(Interval(*moved), none, ratios))


def compatible_levels(summary: Summary, outcome: str) -> list[int]:
    """The percentages published whose caliper ratio does not differ from the observed one."""
    observed = reading(summary, outcome, "caliper")
    simulated = {each: reading(summary, outcome, "caliper", each) for each in PUBLISHED_PERCENTS}
    return [
        published
        for published, ratio in simulated.items()
        if not (is_above(ratio, observed, True) or is_above(observed, ratio, True))
    ]
