"""The caliper ratio and the detection table: recounted plainly, and on data whose suppression is known."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.support import dataset, read_quietly
from trimfill.layout import FLOW
from trimfill.methods.batch import batch_of_frame
from trimfill.methods.bias_table import egger_p
from trimfill.methods.caliper import Caliper
from trimfill.methods.controls import controls_table
from trimfill.methods.detection import copies_of, suppressed_twins
from trimfill.methods.effect_sizes import BINARY
from trimfill.methods.findings import PUBLISHED_PERCENTS
from trimfill.methods.options import FitOptions
from trimfill.methods.recurring import is_counted, marks_of, recurring_among
from trimfill.methods.trials import trials_of
from trimfill.methods.twins import redrawn_trials
from trimfill.summaries import detection
from trimfill.summaries.summary import Flow, Rows, Summary
from validation.caliper import RARE, counts_of, coverage, of_trials, ratios
from validation.designs import Design


def beside_step(yi, vi):
    z = np.abs(yi) / np.sqrt(vi)
    return [(z >= 1.56) & (z < 1.96), (z >= 1.96) & (z < 2.36)]


def table_of(run, name):
    return pd.read_csv(run / "tables" / f"{name}.csv")


@pytest.mark.parametrize("measure", BINARY)
def test_the_counts_are_of_the_controls_twins_under_the_measure_in_use(measure):
    studies = Design(8, 0.4, 0.2, (0.2, 0.5), measure=measure).draw(30)
    counted, batch = np.arange(len(studies)) % 3 > 0, batch_of_frame(studies)
    trials = trials_of(batch, studies)
    caliper = Caliper(batch, trials, counted, FitOptions(), 7, 5)
    controls_table(batch, trials, FitOptions(), 7, 0.05, 5, caliper)
    found, drawn = caliper.table(), redrawn_trials(batch, trials, measure, FitOptions(), 5)
    twins = [replace(batch, yi=yi, vi=vi) for yi, vi, _ in islice(drawn, 7)]
    for whose, batches in (("", [batch]), ("twins_", twins)):
        flags = np.sum([beside_step(each.yi, each.vi) for each in batches], axis=0) * counted
        assert (found[[f"{whose}below", f"{whose}above"]] == flags.reshape(2, 30, 8).sum(axis=2).T).all(
            axis=None
        )
    assert np.mean([twin.vi for twin in twins]) == pytest.approx(studies.vi.mean(), rel=0.1)
    assert np.stack(found.twins_z_counts).sum() == 7 * counted.sum() == 7 * found.counted.sum()


def test_twins_follow_each_reviews_own_measure(reference_data):
    studies = read_quietly(reference_data / "data" / "revman5", measure="review", min_studies=5)
    named = studies.groupby("analysis_id", sort=False).measure.first()
    told = trials_of(batch_of_frame(studies), studies).measures
    assert named[named.isin(BINARY)].nunique() > 1
    assert (told == named.where(named.isin([*BINARY, "SMD"]), "")).all()


def test_a_row_that_recurs_in_a_review_counts_once():
    analyses = pd.DataFrame({"analysis_id": list("abc"), "review": ["r", "r", "s"], "n": [4, 5, 2]})
    rows = [("x", 1, 1), ("x", 1, 1), ("", 0.0, 1), ("y", 1, 1)]
    rows += [("x", 1, 1), ("", -0.0, 1), ("x", 1, 2), ("x", 2, 1), ("", 3, 1)]
    rows += [("x", 1, 1), ("", 0.0, 1)]
    studies = pd.DataFrame(rows, columns=["study", "yi", "vi"])
    marks = marks_of(analyses, studies)
    counted = is_counted(marks, recurring_among(marks))
    kept = studies.assign(review=np.repeat(analyses.review, analyses.n).to_numpy())[counted]
    assert len(kept) == 8 and not kept.duplicated().any()
    assert (marks_of(analyses[1:], studies[4:]) == marks[:, 4:]).all()
    assert (recurring_among(marks[:, ::-1]) == recurring_among(marks)).all()


@pytest.mark.parametrize("design", [Design(8, 0.3, 0.3, (0.2, 0.5)), Design(10, -0.5, 0.3, RARE)])
def test_with_no_bias_the_interval_covers_1(design):
    counts = counts_of(design.draw(9000), twins=10)
    assert coverage(ratios(counts, 150)) >= 90
    # Nor is it too wide to be of use.
    assert np.median(ratios(counts * [1, 3, 1, 1, 1, 1], 1000)[:, 1]) > 1


def test_with_rare_events_it_would_not_without_second_twins():
    counts = counts_of(Design(10, 0, 0, RARE).draw(4000), twins=10)
    assert coverage(ratios(counts, 800)) >= 80
    assert coverage(ratios(counts * [1, 1, 1, 1, 0, 0], 800)) <= 40


@pytest.mark.parametrize("name", ["turner2008", "cipriani2018"])
def test_real_trials_with_none_missing_show_no_jump(reference_data, name):
    _, low, high = of_trials(read_quietly(reference_data / "data" / "unpublished" / f"{name}.csv"))[2:]
    assert low < 1 < high


def test_suppression_thins_the_non_significant_studies_by_the_stated_share():
    studies = pd.concat([Design(8, -0.4, 0.2, (0.2, 0.5)).draw(150, 1), Design(8, -0.4, 0.1).draw(150, 2)])
    batch = batch_of_frame(studies)
    copies = copies_of(batch, trials_of(batch, studies), 8)
    odds = []
    for twin, trials in suppressed_twins(*copies, FitOptions(), 1):
        is_significant = (-twin.yi >= 1.96 * np.sqrt(twin.vi)).reshape(8, -1)
        odds.append(is_significant.sum(axis=0))
        a, b, c, d = trials.tables[:1200].T
        assert twin.yi[:1200] == pytest.approx(np.log(a * d / (b * c)))
    # Mantel and Haenszel's odds ratio, with each study as a stratum, over draws that were made apart.
    ((apart, _), *_) = suppressed_twins(*copies, FitOptions(), 2)
    base = (-apart.yi >= 1.96 * np.sqrt(apart.vi)).reshape(8, -1).sum(axis=0)
    found = [100 * (base * (8 - each)).sum() / (each * (8 - base)).sum() for each in odds]
    assert found == pytest.approx(PUBLISHED_PERCENTS, rel=0.08)


def test_eggers_p_is_that_of_least_squares(teachers):
    fit = stats.linregress(teachers.vi**-0.5, teachers.yi / teachers.vi**0.5)
    p = 2 * stats.t.sf(abs(fit.intercept / fit.intercept_stderr), len(teachers) - 2)
    assert egger_p(batch_of_frame(teachers.assign(analysis_id="a"))) == pytest.approx(p)


def test_a_runs_ratio_follows_from_its_studies_and_its_twins(small_run):
    analyses, counts = dataset(small_run, "analyses"), dataset(small_run, "caliper")
    studies = dataset(small_run, "studies").merge(analyses[["analysis_id", "review", "outcome_type"]])
    once = studies.drop_duplicates(["review", "study", "yi", "vi"])
    for row in table_of(small_run, "caliper").itertuples():
        own, twins = (
            each[(types == row.outcome_type) | (row.outcome_type == "all")]
            for each, types in ((once, once.outcome_type), (counts, analyses.outcome_type))
        )
        below, above = np.sum(beside_step(own.yi, own.vi), axis=1)
        assert (row.below, row.above) == (below, above)
        assert row.ratio == pytest.approx(
            above / below * twins.twins_below.sum() / twins.twins_above.sum(), abs=1e-6
        )
        assert np.log(row.ratio_high / row.ratio_low) / 4 == pytest.approx(
            np.sqrt(1 / below + 1 / above), rel=0.4
        )


def test_the_ratio_rises_with_suppression_and_the_count_hardly_does(small_run):
    found = table_of(small_run, "detection").query("outcome_type == 'all'").set_index("instrument")
    assert found.published_percent["caliper"].tolist() == [100, 75, 50, 25]
    assert found.value["caliper"].to_numpy() == pytest.approx([1, 1.25, 1.65, 2.8], rel=0.15)
    assert np.ptp(found.value["imputes"]) < 6
    observed = found.groupby(level=0)[["observed", "observed_low", "observed_high"]].first()
    assert (
        observed.loc["caliper"].tolist()
        == table_of(small_run, "caliper").iloc[-1][["ratio", "ratio_low", "ratio_high"]].tolist()
    )
    controls = table_of(small_run, "controls").query(
        "outcome_type == 'all' and estimator == 'L0' and twin == 'redrawn'"
    )
    for name in ("imputes", "loses_significance"):
        assert observed.loc[name].tolist() == pytest.approx(
            controls.set_index("finding").filter(like="excess").loc[name].tolist()
        )


def test_a_sample_that_comes_out_empty_gives_empty_tables(small_run, tmp_path):
    flow = replace(Flow.at(small_run / FLOW), analyses=10**12)
    settings = {"twins": 2, "detection": 1, "seed": 1, "alpha": 0.05, "bias_alpha": 0.1}
    rows = Rows(lambda name, columns: dataset(small_run, name)[columns], None, flow, settings)
    Summary(flow, settings, detection.tally(rows)).save(tmp_path / "none.npz")
    summary = Summary.of(flow, settings, [tmp_path / "none.npz"] * 2)
    assert [each.rows for each in detection.tables(summary)] == [[], []]
