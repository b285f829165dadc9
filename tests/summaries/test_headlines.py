"""Every figure that opens the report, and the tables behind them, against a plain recomputation."""

import html
import re
from itertools import islice

import numpy as np
import pytest

from tests.summaries.recomputed import Recomputed
from tests.support import ESTIMATORS, dataset
from trimfill import fit_many
from trimfill.corpus.schemas import OUTCOME_TYPES
from trimfill.layout import STATE
from trimfill.methods.audit import audit_table
from trimfill.methods.batch import batch_of_frame
from trimfill.methods.options import FitOptions
from trimfill.methods.trials import trials_of
from trimfill.methods.twins import twins_of
from trimfill.summaries.bootstrap import over_reviews
from trimfill.summaries.summary import Summary
from trimfill.summaries.tally import Tally


@pytest.fixture(scope="module")
def run(small_run):
    return Recomputed(small_run)


def unadjusted_by_reml(run):
    studies = dataset(run.out, "studies")
    dl, reml = (fit_many(studies, estimator="L0", method=method) for method in ("DL", "REML"))
    return np.sign(dl.theta) * (dl.p_theta < 0.05) != np.sign(reml.theta) * (reml.p_theta < 0.05)


def test_every_figure_in_the_findings(run):
    page = (run.out / "report.html").read_text()
    items = re.findall("<li>(.*?)</li>", re.search('<ul class="findings">(.*?)</ul>', page, re.DOTALL)[1])
    audit, order = run.audit, ("L0", "R0", "Q0")
    before, loses = audit[audit.significant], run.observed("loses_significance")
    refits = dataset(run.out, "audit").query("estimator == 'L0'")
    k0, sides, n = (
        refits.pivot(index="analysis_id", columns="choice", values=each) for each in ("k0", "side", "n")
    )
    p_values, by_chance = dataset(run.out, "p_values"), run.expected("loses_significance")
    detectable, redrawn = items.pop(1), p_values.dropna(subset="p_redrawn")
    twins = run.table("audit_control").query("outcome_type == 'all'").expected_percent / 100
    expected = [
        [
            *(run.observed("imputes", each) for each in order),
            *(run.expected("imputes", each) for each in order),
        ],
        [loses, run.observed("becomes_significant")]
        + [each[run.types[name]] for name in OUTCOME_TYPES for each in (loses, by_chance)],
        [before.every, before.some, before.none, before.lost_at_cap, *twins.to_numpy()],
        [audit.survives, audit.never, ~audit.survives, audit.changes_at_cap, audit.changes_with_l0],
        [
            k0.preset_meta != k0.baseline,
            audit.by_meta,
            audit.by_meta & audit.by_reml,
            unadjusted_by_reml(run),
        ],
        [sides.side_auto != sides.side_egger, n.no_outliers < n.baseline],
        [redrawn.p_redrawn[redrawn.estimator == each] < 0.1 for each in ESTIMATORS]
        + [p_values.p_resampled[p_values.estimator == each] < 0.1 for each in ESTIMATORS],
    ]
    for item, shares in zip(items, expected, strict=True):
        shown = [float(each) for each in re.findall(r"(\d+\.\d)%", item)]
        assert shown == pytest.approx([100 * share.mean() for share in shares], abs=0.0501), item
    for row in run.table("caliper")[:2].itertuples():
        interval = f"{row.ratio_low:.2f} to {row.ratio_high:.2f}"
        assert f"{row.ratio:.2f} (95% interval {interval}) for {row.outcome_type} outcomes" in items[0]
        simulated = run.table("detection").query(
            "instrument == 'caliper' and outcome_type == @row.outcome_type"
        )
        levels = re.search(f"For {row.outcome_type} outcomes .*? compatible with (.*?)[.]", detectable)[1]
        named = simulated.published_percent.isin(map(int, re.findall(r"\d+", levels)))
        assert named[simulated.value.between(row.ratio_low, row.ratio_high)].all()
        assert not named[(simulated.low > row.ratio_high) | (simulated.high < row.ratio_low)].any()
    none, *_, most = run.table("detection").query("instrument == 'imputes' and outcome_type == 'all'").value
    assert f"from {none:z.1f} to {most:z.1f} points" in items[0]
    assert f"Of the {len(before)} effects significant before filling" in items[2]
    assert f"survives every careful choice in {audit.survives.mean():.1%}" in items[3]
    assert "meta's defaults" in html.unescape(items[4])
    rows = run.table("controls").query(
        "estimator == 'L0' and twin == 'redrawn' and finding == 'loses_significance'"
    )
    for row in rows[:2].itertuples():
        assert (
            f"{row.excess_percent:z.1f} points (95% interval {row.excess_low:z.1f} to {row.excess_high:z.1f})"
            in items[1]
        )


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
