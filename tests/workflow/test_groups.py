"""A run with `breakdown`, `only` and `side: benefit`, against the same figures from its datasets."""

import json

import numpy as np
import pandas as pd
import pytest

import trimfill
from tests.support import VALIDATION, dataset, run_study, setting
from trimfill.report import groups as sentences
from trimfill.summaries.bootstrap import few_clusters, unit_of
from trimfill.summaries.summary import Flow, Rows, Summary

TOPICS = ["heart", "=1+1", "$x^2$ <b>", None, "left out"]
LABELS = "<GRAPH_LABEL_1>Favours {}</GRAPH_LABEL_1><GRAPH_LABEL_2>Favours {}</GRAPH_LABEL_2>"


def review_of(studies):
    """Simulated meta-analyses as a review. Its labels favour either side in turn, or do not tell."""
    outcomes = []
    for index, (_, own) in enumerate(studies.groupby("analysis_id")):
        labels = [("control", "treatment"), ("treatment", "control"), ("A", "B")][index % 3]
        rows = (
            f'<IV_DATA STUDY_ID="s{i}" ESTIMATE="{y}" SE="{v**0.5}"/>'
            for i, y, v in own[["yi", "vi"]].itertuples()
        )
        outcomes.append(f'<IV_OUTCOME NO="{index + 1}">{LABELS.format(*labels)}{"".join(rows)}</IV_OUTCOME>')
    comparison = f'<COMPARISON NO="1">{"".join(outcomes)}</COMPARISON>'
    return f"<COCHRANE_REVIEW><ANALYSES_AND_DATA>{comparison}</ANALYSES_AND_DATA></COCHRANE_REVIEW>"


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    """A review, a table whose `review` column is partly filled, and a table with none."""
    folder, studies = tmp_path_factory.mktemp("groups"), pd.read_csv(VALIDATION / "studies.csv")
    # Each is moved to just past significance, so that filling has something to change.
    pooled = trimfill.fit_many(studies, estimator="L0").set_index("analysis_id")
    studies["yi"] -= studies.analysis_id.map(pooled.theta - 2.05 * pooled.se)
    number = pd.factorize(studies.analysis_id)[0]
    studies = studies[["analysis_id", "yi", "vi"]].assign(topic=np.array(TOPICS)[number % 5])
    (inputs := folder / "in").mkdir()
    (inputs / "CD000001.rm5").write_text(review_of(studies[number < 12]))
    studies.assign(review=np.where(number < 9, "A", ""))[number < 12].to_csv(inputs / "a.csv", index=False)
    studies[number >= 12].to_csv(inputs / "b.csv", index=False)
    config = {"breakdown": ["topic", "outcome_type"], "only": {"topic": TOPICS[:-1]}, "side": "benefit"}
    (folder / "config.yaml").write_text(json.dumps(config))
    quick = setting(resamples=0, twins=5, detection=0, bootstrap=400, partition_rows=200)
    run_study(inputs, "--configfile", folder / "config.yaml", *quick, out=folder / "out", cores=2)
    return folder / "out"


def table(out, name):
    return pd.read_csv(out / "tables" / f"{name}.csv")


def summary_of(out):
    settings = json.loads((out / "manifest.json").read_bytes())["config"]
    state = out / ".trimfill"
    return Summary.of(Flow.at(state / "flow.json"), settings, (state / "summaries").glob("*.npz"))


def test_the_flow_counts_what_only_left_out(out):
    flow = table(out, "flow").set_index("reason")
    assert flow.analyses["not_chosen"] == 5 and flow.rows.iloc[0] == flow.rows.iloc[1:].sum()
    assert summary_of(out).flow.describing == ["topic", "outcome_type", "file", "measure", "size", "year"]
    assert (
        "Study labels are lacking in 2 files, with 22 meta-analyses" in (out / "tables/flow.md").read_text()
    )


def test_the_breakdown_follows_from_the_datasets(out):
    def by_id(name):
        return dataset(out, name).set_index("analysis_id")

    fits, topic = by_id("fits").query("estimator == 'L0'"), by_id("analyses").topic.fillna("(missing)")
    twins, caliper = by_id("controls").query("estimator == 'L0' and twin == 'redrawn'"), by_id("caliper")
    loses = (fits.p_theta < 0.05) & (fits.p_theta_adj >= 0.05) & (fits.status == "converged")
    counts = caliper[["below", "above", "twins_below", "twins_above"]].groupby(topic).sum()
    expected = {
        "analyses": topic.value_counts(),
        "imputes_percent": 100 * (fits.k0 > 0).groupby(topic).mean(),
        "imputes_expected_percent": 100 * (twins.imputes / 5).groupby(topic).mean(),
        "loses_significance_percent": 100 * loses.groupby(topic).mean(),
        "loses_significance_expected_percent": 100 * (twins.loses_significance / 5).groupby(topic).mean(),
        "caliper_ratio": counts.above / counts.below / (counts.twins_above / counts.twins_below),
    }
    for name in ("prob_effect", "prob_effect_no_bias"):
        expected[f"median_{name}"] = by_id("robma")[name].groupby(topic).median()
    found = table(out, "breakdown").query("column == 'topic'").set_index("value")
    assert found.index.tolist() == ["$x^2$ <b>", "'=1+1", "heart", "(missing)"]
    for name, values in expected.items():
        np.testing.assert_allclose(found[name], values[found.index.str.lstrip("'")], atol=2e-6, err_msg=name)
        if f"{name}_low" in found:
            assert found[name].between(found[f"{name}_low"], found[f"{name}_high"]).all()
    cells = table(out, "breakdown_significance").query("column == 'topic' and estimator == 'L0'")
    lost = cells.query("test == 'overall effect'").becomes_non_significant_percent
    assert lost.tolist() == found.loses_significance_percent.tolist() and lost.any()
    assert (out / "figures" / "breakdown.png").exists()


def test_a_group_that_holds_everything_agrees_with_the_other_tables(out):
    whole = table(out, "breakdown").query("column == 'outcome_type'").iloc[0]
    control = table(out, "controls").query("estimator == 'L0' and twin == 'redrawn' and finding == 'imputes'")
    for end in ("percent", "low", "high"):
        assert whole[f"imputes_excess_{end}"] == pytest.approx(control[f"excess_{end}"].item(), abs=2e-6)
    assert whole.caliper_ratio_low == table(out, "caliper").ratio_low.iloc[0]
    # The review, the rows named A, two of a.csv with no review, and twelve of b.csv.
    assert whole.clusters == 16 == summary_of(out).flow.clusters
    assert "only 2 reviews and 14 meta-analyses to resample" in summary_of(out).flow.notices[1]


def test_the_labels_against_the_regression(out):
    fits, studies = dataset(out, "fits").query("estimator == 'L0'"), dataset(out, "studies")
    told = fits.query("side_rule == 'benefit'")
    assert dict(zip(told.analysis_id, told.side, strict=True)) == {
        f"CD000001-1.{index + 1}": ("left", "right")[index % 3] for index in range(12) if index % 3 < 2
    }
    auto = trimfill.fit_many(studies, estimator="L0").set_index("analysis_id").loc[told.analysis_id]
    row = table(out, "audit_benefit").query("rule == 'auto' and estimator == 'L0'").iloc[0]
    assert (row.labels_tell, row.labels_do_not_tell) == (8, (fits.side_rule == "auto").sum())
    assert row.side_differs == (auto.side.to_numpy() != told.side).sum() > 0
    assert row.k0_differs == (auto.k0.to_numpy() != told.k0).sum()
    assert (
        row.significance_differs == ((auto.p_theta_adj.to_numpy() < 0.05) != (told.p_theta_adj < 0.05)).sum()
    )
    assert f"takes the other side in {row.side_differs} of the 8 " in sentences.benefit(summary_of(out))


def test_the_sentences_name_the_extremes_and_spare_small_groups(out):
    groups = table(out, "breakdown").query("column == 'topic'").sort_values("imputes_percent", kind="stable")
    least, most = (
        f"{round(row.analyses * row.imputes_percent / 100)} of {row.analyses} (“{row.value}”)"
        for row in groups.iloc[[0, -1]].itertuples()
    )
    sentence = sentences.by_group(summary_of(out))[0]
    assert f"between {least} and {most}" in sentence
    assert "interval" not in sentence


@pytest.mark.slow
def test_without_twins_and_the_model_average_their_cells_are_empty(many, tmp_path):
    many.assign(code=many.analysis_id.str[-2:]).to_csv(tmp_path / "a.csv", index=False)
    quick = [tmp_path / "a.csv", *setting(resamples=0, twins=0, robma=False, breakdown="code")]
    refused = run_study(*quick, *setting(only="{code: [99]}"), out=tmp_path / "out", status=1).stderr
    assert "no meta-analysis with enough studies has the code 99; the values are '0" in refused
    run_study(*quick, out=tmp_path / "out")
    found = table(tmp_path / "out", "breakdown")
    assert len(found) == 27 and found.imputes_percent.notna().all()
    assert found.filter(regex="expected|excess|caliper|median|_low").isna().all(axis=None)
    assert "20 largest of 27" in (tmp_path / "out" / "figures" / "breakdown.svg").read_text()


@pytest.mark.parametrize(
    ("reviews", "named", "clusters", "unit"),
    [
        ("aabb", "1111", "0011", "reviews (only 2"),
        ("aaaa", "1111", "0123", "meta-analyses, as all come from one source"),
        ("aabb", "0000", "0123", "meta-analyses, as no column"),
        ("wwbb", "1100", "0012", "reviews and lone meta-analyses"),
        ("yybb", "1100", "0012", "reviews and lone meta-analyses"),
    ],
)
def test_the_unit_of_the_bootstrap(reviews, named, clusters, unit):
    analyses = pd.DataFrame({"analysis_id": list("wxyz"), "review": list(reviews)})
    analyses["has_review"] = [each == "1" for each in named]
    counts = {"unreviewed": named.count("0"), "named_reviews": analyses.review[analyses.has_review].nunique()}
    flow = Flow(1, 1, 20, len(set(reviews)), 4, 0, 20, 0, 0, {}, {}, [], [], **counts)
    rows = Rows(lambda _, columns: analyses[columns], None, flow, {})
    assert "".join(map(str, pd.factorize(rows.clusters[:, 0])[0])) == clusters
    assert flow.clusters == len(set(clusters)) and few_clusters(flow)
    assert unit_of(Summary(flow, {})).startswith(unit)
