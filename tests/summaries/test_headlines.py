"""Every figure that opens the report, and the tables behind them, against a plain recomputation."""

import html
import json
import re
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from tests.summaries.recomputed import Recomputed
from tests.support import ESTIMATORS, dataset
from trimfill import fit_many
from trimfill.corpus.schemas import OUTCOME_TYPES
from trimfill.layout import FLOW, STATE
from trimfill.methods.audit import audit_table
from trimfill.methods.batch import batch_of_frame
from trimfill.methods.options import FitOptions
from trimfill.methods.trials import trials_of
from trimfill.methods.twins import twins_of
from trimfill.report.findings import findings
from trimfill.report.shares import parts
from trimfill.summaries.bootstrap import over_reviews
from trimfill.summaries.summary import Flow, Summary
from trimfill.summaries.tally import Tally
from trimfill.tables.table import number, table


@pytest.fixture(scope="module")
def run(small_run):
    return Recomputed(small_run)


def unadjusted_by_reml(run):
    studies = dataset(run.out, "studies")
    dl, reml = (fit_many(studies, estimator="L0", method=method) for method in ("DL", "REML"))
    return np.sign(dl.theta) * (dl.p_theta < 0.05) != np.sign(reml.theta) * (reml.p_theta < 0.05)


@pytest.fixture(scope="module")
def page(small_run):
    return html.unescape((small_run / "report.html").read_text().partition('<script id="data"')[0])


def findings_in(page):
    return re.findall("<li>(.*?)</li>", re.search('<ol class="findings">(.*?)</ol>', page, re.DOTALL)[1])


def answer_to(page, section):
    return re.search(f'<h2 id="{section}">.*?<p>(.*?)</p>', page, re.DOTALL)[1]


def assert_shows(sentence, *shares):
    """Its percentages are the means of the `shares`, in order, to the digits that it gives."""
    shown = re.findall(r"([\d.]+)%(?! interval| by chance)", sentence)
    expected = [
        f"{100 * np.mean(share):.{len(text.partition('.')[2])}f}"
        for text, share in zip(shown, shares, strict=True)
    ]
    assert shown == expected, sentence


def excess_in_words(run, outcome, finding):
    row = run.table("controls").set_index(["outcome_type", "estimator", "twin", "finding"])
    low, high = row.loc[(outcome, "L0", "redrawn", finding), ["excess_low", "excess_high"]]
    excess = 100 * (run.observed(finding) - run.expected(finding))[run.types[outcome]].mean()
    value, low, high = (f"{each:z.{int(high - low < 10)}f}".replace("-", "−") for each in (excess, low, high))
    return f"{value} points (95% interval {low} to {high})"


def twins_in_the_audit(run):
    return run.table("audit_control").query("outcome_type == 'all'").expected_percent.to_numpy() / 100


def test_every_figure_in_the_findings(run, page):
    count, level, loses, analyst = findings_in(page)
    assert not any(re.search(r"[.?!] ", each) for each in (count, level, loses, analyst))
    assert "cannot tell suppression from chance" in count and "the caliper ratio can" in count
    assert_shows(count, run.observed("imputes"), run.expected("imputes"))
    sums = dataset(run.out, "caliper").set_index("analysis_id").filter(regex="below|above")
    for row in run.table("caliper")[:2].itertuples():
        own = sums[run.types[row.outcome_type]].sum()
        ratio = own.above / own.below / (own.twins_above / own.twins_below)
        pattern = rf"(a jump|no clear jump)(?: at P = 0.05)? for {row.outcome_type} outcomes \((.*?)\)"
        seen, numbers = re.search(pattern, count).groups()
        decimals = 1 + (row.ratio_high - row.ratio_low < 1)
        expected = [f"{each:.{decimals}f}" for each in (ratio, row.ratio_low, row.ratio_high)]
        assert re.findall(r"\d+\.\d+", numbers) == expected and (seen == "a jump") == (row.ratio_low > 1)
        simulated = run.table("detection").query(
            "instrument == 'caliper' and outcome_type == @row.outcome_type"
        )
        levels = re.search(rf"((?:\d+%(?: or )?)+)[a-z -]* for {row.outcome_type} outcomes", level)[1]
        named = simulated.published_percent.isin(map(int, re.findall(r"\d+", levels)))
        assert named[simulated.value.between(row.ratio_low, row.ratio_high)].all()
        assert not named[(simulated.low > row.ratio_high) | (simulated.high < row.ratio_low)].any()
    assert_shows(loses, run.observed("loses_significance"), run.expected("loses_significance"))
    assert excess_in_words(run, "all", "loses_significance") in loses
    before = run.audit[run.audit.significant]
    assert_shows(analyst, before.some, twins_in_the_audit(run)[1])
    assert f"of the {len(before)} that were significant before" in analyst


def test_every_figure_in_the_answers_on_filling(run, page):
    order, loses = (
        ("L0", "R0", "Q0"),
        (run.observed("loses_significance"), run.expected("loses_significance")),
    )
    assert_shows(
        answer_to(page, "histograms"),
        *(each("imputes", name) for each in (run.observed, run.expected) for name in order),
    )
    by_type = (each[run.types[name]] for name in OUTCOME_TYPES for each in loses)
    assert_shows(answer_to(page, "significance"), loses[0], run.observed("becomes_significant"), *by_type)
    for name in OUTCOME_TYPES:
        assert excess_in_words(run, name, "loses_significance") in answer_to(page, "significance")
    assert excess_in_words(run, "all", "imputes") in answer_to(page, "control")
    simulated = run.table("detection").query("outcome_type == 'all'").groupby("instrument").value
    none, most = simulated.first(), simulated.last()
    said = answer_to(page, "detection").replace("−", "-")
    assert f"from {none.imputes:z.0f} to {most.imputes:z.0f} points" in said
    assert f"ratio from {none.caliper:.1f} to {most.caliper:.1f}" in said


def test_every_figure_in_the_answers_on_p_values(run, page):
    p_values = dataset(run.out, "p_values")
    redrawn, resampled = (
        [p_values[column][p_values.estimator == each].dropna() < 0.1 for each in ESTIMATORS]
        for column in ("p_redrawn", "p_resampled")
    )
    assert_shows(answer_to(page, "p-values"), *redrawn)
    assert_shows(re.search("By the papers' resampling, k0.*?</p>", page)[0], *resampled)
    tests = (
        dataset(run.out, "bias_tests")
        .dropna(subset="p_theoretical")
        .join(run.analyses.outcome_type, on="analysis_id")
    )
    shares = (tests.p_theoretical < 0.1).groupby([tests.outcome_type, tests.test]).mean()
    assert_shows(
        answer_to(page, "tests"), *(shares[name].agg(end) for name in OUTCOME_TYPES for end in ("min", "max"))
    )


def test_every_figure_in_the_answers_on_the_audit(run, page):
    audit, refits = run.audit, dataset(run.out, "audit").query("estimator == 'L0'")
    k0, sides, n = (
        refits.pivot(index="analysis_id", columns="choice", values=each) for each in ("k0", "side", "n")
    )
    before, answer = audit[audit.significant], answer_to(page, "audit")
    assert_shows(answer, before.every, before.some, before.none, *twins_in_the_audit(run), before.lost_at_cap)
    assert f"Of the {len(before)} effects significant before filling" in answer
    survival, choice, flags = re.findall('<p class="said">(.*?)</p>', page)
    assert_shows(
        survival, audit.survives, audit.never, ~audit.survives, audit.changes_at_cap, audit.changes_with_l0
    )
    by_reml = audit.by_meta & audit.by_reml
    assert_shows(choice, k0.preset_meta != k0.baseline, audit.by_meta, by_reml, unadjusted_by_reml(run))
    assert_shows(flags, sides.side_auto != sides.side_egger, n.no_outliers < n.baseline)
    assert "survives every careful choice in" in survival and "meta's defaults" in choice


@pytest.mark.parametrize(
    ("total", "counts", "expected"),
    [
        (12, [3], ["3 of 12"]),
        (300, [100, 1], ["33%", "0.3%"]),
        (5419, [274], ["5.1%"]),
        (5419, [3023], ["56%"]),
        (30000, [16680], ["55.6%"]),
    ],
)
def test_a_share_has_the_digits_that_its_total_supports(total, counts, expected):
    assert parts(total, *counts) == expected


def test_the_findings_hold_without_the_detection_table(run):
    settings = json.loads((run.out / "manifest.json").read_text())["config"]
    paths = [path for path in (run.out / STATE / "summaries").glob("*.npz") if path.stem != "detection"]
    summary = Summary.of(Flow.at(run.out / FLOW), settings, paths)
    count, _, analyst = findings(summary)
    assert "here it finds" in count and analyst.endswith("this run has no control for that.")


@pytest.mark.parametrize(
    ("ratio", "seen", "level"),
    [
        (0.5, "a drop", None),
        (1.0, "no clear jump", "publishing 100% of"),
        (1.4, "a jump", "publishing between 50% and 75% of"),
        (9.0, "a jump", "publishing under 25% of"),
    ],
)
def test_the_first_two_findings_follow_the_caliper_ratio(run, ratio, seen, level):
    """With one type of outcome, and simulated ratios of 1, 1.2, 1.6 and 2.8."""
    settings = json.loads((run.out / "manifest.json").read_text())["config"]
    flow = replace(Flow.at(run.out / FLOW), binary=len(run.analyses))
    summary = Summary.of(flow, settings, (run.out / STATE / "summaries").glob("*.npz"))

    def cells(*values):
        return [number(value * factor, 2) for value in values for factor in (1, 0.97, 1.03)]

    simulated = zip((100, 75, 50, 25), (1, 1.2, 1.6, 2.8), strict=True)
    rows = {
        "caliper": [["binary", 1, 1, 1, 1, *cells(ratio)]],
        "detection": [["binary", published, "caliper", *cells(each, ratio)] for published, each in simulated],
    }
    summary.tables.update({name: table(name, "", summary.tables[name].columns, rows[name]) for name in rows})
    first, second, *_ = findings(summary)
    assert f"can, and here it finds {seen} at P = 0.05 ({ratio:.2f}, 95% interval" in first
    assert level in second if level else second.startswith("Filling")


def test_the_audits_tables_count_the_refits(run):
    audit, verdicts = run.audit, dataset(run.out, "verdicts").set_index("analysis_id")
    assert (verdicts.changes_with_l0 == audit.changes_with_l0).all()
    expected = {
        "audit_verdicts": [audit.survives, ~audit.survives, audit.changes_with_l0],
        "audit_significant": [
            audit[name] for name in ("significant", "every", "some", "none", "every_with_l0", "lost_at_cap")
        ],
        "audit_causes": [
            audit.survives & ~audit.never,
            audit.never,
            audit.changes_at_cap,
            ~audit.survives & ~audit.changes_at_cap,
            audit.by_meta & audit.by_reml,
            audit.by_meta & ~audit.by_reml,
            unadjusted_by_reml(run).to_numpy(),
        ],
    }
    for name, rows in expected.items():
        for outcome, chosen in run.types.items():
            found = run.table(name)[outcome.replace("-", "_")][: len(rows)]
            assert found.tolist() == [(flags & chosen).sum() for flags in rows], (name, outcome)
    assert run.table("audit_verdicts").finding[0] == "The conclusion survives every careful choice"


def test_the_control_sets_the_fits_beside_their_twins(run):
    controls = run.table("controls")
    assert len(controls) == 3 * 3 * 2 * 5
    for row in controls.itertuples():
        observed, chosen = run.observed(row.finding, row.estimator), run.types[row.outcome_type]
        expected = run.expected(row.finding, row.estimator, row.twin)
        shares = [100 * each[chosen].mean() for each in (observed, expected, observed - expected)]
        assert [row.observed_percent, row.expected_percent, row.excess_percent] == pytest.approx(
            shares, abs=1e-5
        )


def test_table_3s_companion_has_the_twins_cells(run):
    cells = {
        "overall effect": "stays_non_significant becomes_significant stays_significant loses_significance",
        "heterogeneity": "stays_homogeneous becomes_heterogeneous stays_heterogeneous loses_heterogeneity",
    }
    for row in run.table("significance_expected").itertuples(index=False):
        shares = [
            100 * each[run.types[row.outcome_type]].mean()
            for cell in cells[row.test].split()
            for each in (
                run.observed(cell, row.estimator),
                *(run.expected(cell, row.estimator, twin) for twin in ("matched", "redrawn")),
            )
        ]
        assert list(row[3:15]) == pytest.approx(shares, abs=1e-5)


def test_the_intervals_are_95_percent_of_a_bootstrap(run):
    ours, plain = [], []
    for row in run.table("controls").query("finding == 'imputes' and twin == 'redrawn'").itertuples():
        excess = run.observed("imputes", row.estimator) - run.expected("imputes", row.estimator)
        ours.append([row.excess_low, row.excess_high])
        plain.append(run.interval(excess, run.types[row.outcome_type]))
    for row in run.table("against_published").query("test == 'overall effect'").itertuples():
        ours.append([row.significant_unchanged_low, row.significant_unchanged_high])
        plain.append(
            run.interval(run.observed("stays_significant", row.estimator), run.types[row.outcome_type])
        )
    # A percentile of the run's 200 samples has a standard error of a twentieth of the interval's width.
    assert (np.abs(np.subtract(ours, plain)) < 0.2 * np.diff(plain)).all()
    for some in (slice(0, 9), slice(9, None)):
        assert np.diff(ours)[some].sum() == pytest.approx(np.diff(plain)[some].sum(), rel=0.12)


def test_the_bootstrap_draws_whole_reviews(run):
    summary = Summary.of(
        None, {"bootstrap": 50, "seed": 1}, [run.out / STATE / "summaries" / "significance.npz"]
    )
    cells = summary["cells"].where(test=0, estimator=0)
    sizes = Tally.of(cells.count, cluster=cells["cluster"]).count
    assert sorted(sizes) == sorted(run.analyses.review.value_counts())
    # Two reviews, of 1 and of 99 meta-analyses, can give only these totals.
    totals = over_reviews(summary, Tally.of([1, 99], cluster=[5, 6], type=0), {"type": 1})
    assert set(totals.ravel()) == {2, 100, 198}


def test_the_histograms_outline_counts_the_redrawn_twins(run):
    summary = Summary.of(None, {}, [run.out / STATE / "summaries" / "excess.npz"])
    twins = dataset(run.out, "controls").query("twin == 'redrawn' and estimator == 'Q0'")[
        run.binary.to_numpy()
    ]
    for key, column, first in (("k0", "k0_counts", 0), ("iterations", "iteration_counts", 1)):
        values = np.concatenate([np.repeat(first + np.arange(len(each)), each) for each in twins[column]])
        tally = summary[f"twins_{key}"].where(type=0, estimator=2)
        assert np.bincount(tally[key], tally.count).tolist() == np.bincount(values).tolist()


def test_the_audits_control_is_the_audit_of_corpora_with_no_bias(run):
    studies = dataset(run.out, "studies")
    batch, shares = batch_of_frame(studies), []
    for twin, _ in islice(twins_of(batch, trials_of(batch, studies), FitOptions(), 99), 4):
        refits = audit_table(twin, FitOptions())
        as_run = refits.groupby("analysis_id")[["theta", "p_theta"]].transform("first")
        stays = (refits.p_theta_adj < 0.05) & (refits.theta_adj * as_run.theta > 0)
        careful = ~refits.forced & refits.k0.notna() & (as_run.p_theta < 0.05)
        shares.append(stays[careful].groupby(refits.analysis_id).mean())
    kept, before = np.concatenate(shares), run.audit[run.audit.significant]
    table = run.table("audit_control").query("outcome_type == 'all'")
    assert table.observed_percent.tolist() == pytest.approx(100 * before[["every", "some", "none"]].mean())
    expected = [np.mean(each) for each in (kept == 1, (kept > 0) & (kept < 1), kept == 0)]
    assert table.expected_percent.tolist() == pytest.approx(100 * np.array(expected), abs=5)
