"""What a finished run holds, and what running again does."""

import json
import shutil

import numpy as np
import openpyxl
import pandas as pd
import pyarrow.parquet as pq
import pytest

from tests.support import DATASETS, ROOT, dataset, execute, run_study, setting
from trimfill import fit_many

COLUMNS = {
    "analyses": "review comparison outcome subgroup outcome_name measure outcome_type n source",
    "studies": "study yi vi events1 n1 events2 n2",
    "exclusions": "level source row reason detail rows",
    "fits": "estimator side k0 se_k0 iterations trace status q0_revised theta se tau2 p_theta q p_q "
    "theta_adj se_adj tau2_adj p_theta_adj q_adj p_q_adj",
    "p_values": "estimator p_resampled p_theoretical p_mc_se resamples",
    "bias_tests": "test statistic p_theoretical p_resampled reason",
    "audit": "estimator choice forced side k0 theta_adj p_theta_adj",
    "verdicts": "verdict conclusion changes_under repeated_labels repeated_data",
}


@pytest.mark.parametrize("name", COLUMNS)
def test_each_dataset_has_its_columns_and_a_format_version(small_run, name):
    assert {"analysis_id", *COLUMNS[name].split()} <= set(dataset(small_run, name))
    for part in (small_run / name).glob("*.parquet"):
        assert pq.read_schema(part).metadata[b"trimfill_format_version"] == b"1"


def test_the_stages_give_what_the_api_gives(small_run):
    direct = fit_many(dataset(small_run, "studies"), resamples=50)
    for name in ("fits", "p_values"):
        stored = dataset(small_run, name)
        pd.testing.assert_frame_equal(stored, direct[stored.columns], check_exact=True)


def test_every_row_is_analysed_or_excluded(small_run):
    read, used = len(pd.read_parquet(small_run / "corpus")), len(dataset(small_run, "studies"))
    flow = pd.read_csv(small_run / "tables" / "flow.csv").rows
    assert used < read == used + dataset(small_run, "exclusions").rows.sum()
    assert (flow.iloc[0], flow.iloc[1:].sum(), flow.iloc[-1]) == (read, read, used)


def test_table_3_counts_the_fits(small_run):
    fits = dataset(small_run, "fits").merge(dataset(small_run, "analyses")[["analysis_id", "outcome_type"]])
    table = pd.read_csv(small_run / "tables" / "significance_changes.csv")
    assert len(table) == 12
    for row in table.itertuples():
        own = fits[(fits.outcome_type == row.outcome_type) & (fits.estimator == row.estimator)]
        p, done = "p_q" if row.test == "heterogeneity" else "p_theta", own[own.status == "converged"]
        cells = np.bincount(2 * (done[p] < 0.05) + (done[f"{p}_adj"] < 0.05), minlength=4).tolist()
        assert cells == [
            row.non_significant_unchanged,
            row.becomes_significant,
            row.becomes_non_significant,
            row.significant_unchanged,
        ]
        assert row.becomes_significant_percent == pytest.approx(100 * cells[1] / len(own), abs=1e-5)


def test_bootstrap_intervals_hold_their_estimates(small_run):
    table = pd.read_csv(small_run / "tables" / "against_published.csv")
    low, middle, high = (table[f"significant_unchanged_{part}"] for part in ("low", "percent", "high"))
    assert ((low < middle) & (middle < high)).all()


def test_the_p_value_tables_count_the_datasets(small_run):
    significant = (
        dataset(small_run, "p_values").pivot(index="analysis_id", columns="estimator", values="p_resampled")
        < 0.1
    )
    table = pd.read_csv(small_run / "tables" / "k0_p_values.csv", index_col="finding")["all"]
    assert table["L0 significant"] == significant.L0.sum() > 0
    assert table["The three disagree"] == (significant.nunique(axis=1) > 1).sum()

    p = dataset(small_run, "bias_tests").pivot(index="analysis_id", columns="test", values="p_resampled")
    first, second = (p[["reg", "score"]].dropna() < 0.1).to_numpy().T
    chance = first.mean() * second.mean() + (1 - first.mean()) * (1 - second.mean())
    kappa = pd.read_csv(small_run / "tables" / "test_agreement.csv", index_col="test")
    assert kappa.reg["score"] == pytest.approx(((first == second).mean() - chance) / (1 - chance), abs=1e-6)


def test_accuracy_is_against_the_truth(small_run):
    both = dataset(small_run, "fits").merge(
        dataset(small_run, "truth"), on="analysis_id", suffixes=("", "_true")
    )
    both = both.query("estimator == 'L0' and k0_true > 0")
    row = pd.read_csv(small_run / "tables" / "accuracy.csv").query(
        "estimator == 'L0' and suppressed == 'some'"
    )
    assert row.bias.item() == pytest.approx((both.k0 - both.k0_true).mean(), abs=1e-6)


def test_everything_made_from_simulated_data_says_so(small_run):
    paths = [
        *small_run.glob("tables/*.md"),
        *small_run.glob("tables/*.tex"),
        *small_run.glob("figures/*.svg"),
    ]
    assert len(paths) >= 2 * 18 + 4
    for path in [*paths, small_run / "report.html"]:
        assert "Simulated data" in path.read_text(), path
    for path in small_run.glob("tables/*.csv"):
        assert (pd.read_csv(path).data == "simulated").all()
    assert all(
        "Simulated data" in sheet["A1"].value
        for sheet in openpyxl.load_workbook(small_run / "tables" / "tables.xlsx")
    )


def test_verify_finds_each_kind_of_change(small_run, tmp_path):
    out = shutil.copytree(small_run, tmp_path / "moved")
    assert "match the manifest" in execute("trimfill", "verify", out).stdout
    assert "agree on all 300" in execute("trimfill", "compare", small_run, out).stdout
    (out / "tables" / "flow.csv").write_text("edited")
    next((out / "corpus").glob("*.parquet")).unlink()
    shutil.copy(out / "fits" / "part-000000.parquet", out / "fits" / "extra.parquet")
    manifest = json.loads((out / "manifest.json").read_text())
    assert {name.partition("/")[0] for name in manifest["outputs"]} >= {*DATASETS, "report.html"}
    manifest["config"]["resamples"] = 10_000
    (out / "manifest.json").write_text(json.dumps(manifest))
    found = execute("trimfill", "verify", out, status=1).stdout
    for fault in (
        "output changed: tables/flow.csv",
        "input missing",
        "extra.parquet",
        "p_values/ was made with 50",
    ):
        assert fault in found


def test_a_misspelt_key_is_named(tmp_path):
    assert (
        "'alhpa'; did you mean 'alpha'?"
        in run_study(*setting(alhpa=0.1), out=tmp_path / "a", status=1).stderr
    )
    direct = execute(
        "snakemake", "--cores", "1", "--config", "alhpa=0.1", f"out={tmp_path / 'a'}", cwd=ROOT, status=1
    )
    assert "alhpa" in direct.stderr + direct.stdout
    assert not (tmp_path / "a").exists()
