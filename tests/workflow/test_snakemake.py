"""Snakemake's everyday commands, on the Snakefile itself."""

import re
import shutil
import zipfile

import pytest

from tests.support import ENVIRONMENT, ROOT, SMALL, assert_same_results, execute, run_study

OUT = "results/simulated"
TABLE_3 = f"{OUT}/tables/significance_changes.csv"


def snakemake(folder, *arguments, changes=(), **options):
    config = ["--config", *SMALL[1::2], *changes]
    return execute("snakemake", "-s", ROOT / "Snakefile", "-c1", *arguments, *config, cwd=folder, **options)


def state_of(out):
    files = (path for path in out.rglob("*") if path.is_file() and ".snakemake" not in path.parts)
    return {path: path.stat().st_mtime_ns for path in files}


@pytest.fixture
def finished(small_run, tmp_path):
    """A directory with a run in the usual place. `trimfill run` made it, so Snakemake has no record here."""
    shutil.copytree(small_run, tmp_path / OUT)
    return tmp_path


@pytest.mark.slow
def test_a_result_by_its_path_runs_no_resampling_and_the_rest_follows(small_run, tmp_path):
    out = tmp_path / OUT
    snakemake(tmp_path, TABLE_3, f"{OUT}/figures/histograms_binary.png")
    assert (tmp_path / TABLE_3).read_text() == (small_run / "tables" / "significance_changes.csv").read_text()
    assert (out / "figures" / "histograms_binary.png").exists()
    assert not any((out / name).exists() for name in ("p_values", "bias_tests", "audit"))

    rest = snakemake(tmp_path).stdout
    assert "Resampling" in rest and "Fitting R0" not in rest and f"The results are in {out}" in rest
    assert_same_results(small_run, out)
    again = run_study(*SMALL, out=out).stdout
    assert "Nothing to be done" in again and "Table 3" in again

    snakemake(tmp_path, "--report", "all.zip")
    names = {name.rpartition("/")[2] for name in zipfile.ZipFile(tmp_path / "all.zip").namelist()}
    assert {"significance_changes.csv", "histograms_binary.png", "audit_choices.png"} <= names


@pytest.mark.slow
def test_looking_shows_the_results_and_changes_nothing(finished):
    before, other = state_of(finished / OUT), ["alpha=0.01"]
    summary = {
        line.split("\t")[0]: line
        for line in snakemake(finished, "--summary", changes=other).stdout.split("\n")
    }
    assert summary[TABLE_3].endswith("update pending") and summary[f"{OUT}/fits/_index.json"].endswith(
        "no update"
    )
    assert {f"{OUT}/report.html", f"{OUT}/figures/histograms_non_binary.svg"} <= summary.keys()
    assert TABLE_3 in snakemake(finished, "--dry-run", changes=other).stdout
    assert "significance" in snakemake(finished, "--list-rules", changes=other).stdout
    assert 'label = "p_values"' in snakemake(finished, "--dag", "dot", changes=other).stdout
    assert state_of(finished / OUT) == before


@pytest.mark.slow
def test_touch_makes_results_current_but_credits_them_to_no_other_settings(finished):
    (finished / OUT / "fits" / "_index.json").touch()
    assert TABLE_3 in snakemake(finished, "--dry-run").stdout
    snakemake(finished, "--touch")
    assert TABLE_3 not in snakemake(finished, "--dry-run").stdout
    execute("trimfill", "verify", finished / OUT)
    snakemake(finished, "--touch", changes=["alpha=0.01"])
    assert TABLE_3 in snakemake(finished, "--dry-run", changes=["alpha=0.01"]).stdout


def test_delete_all_output_leaves_only_a_users_files(finished):
    out = finished / OUT
    for name in ("fits/mine.txt", "tables/mine.txt"):
        (out / name).write_text("mine")
    snakemake(finished, "--delete-all-output")
    left = [path.relative_to(out).as_posix() for path in state_of(out)]
    assert sorted(name for name in left if not name.startswith(".")) == ["fits/mine.txt", "tables/mine.txt"]


@pytest.mark.slow
@pytest.mark.parametrize("prefix", ["", "mine/"])
def test_as_a_module(small_run, tmp_path, prefix):
    """Without our profile, each job runs in a process of its own."""
    (tmp_path / "Snakefile").write_text(
        f"module study:\n    snakefile: {str(ROOT / 'Snakefile')!r}\n"
        "    config: {'simulated_scale': 0.01, 'bootstrap': 200, 'out': 'study'}\n"
        + f"    prefix: {prefix!r}\n"
        * bool(prefix)
        + "use rule * from study as tf_*\n"
        "rule copy:\n    input: rules.tf_significance.output[0]\n    output: 'copy.csv'\n"
        "    shell: 'cp {input} {output}'\n"
    )
    execute("snakemake", "-c1", "copy.csv", cwd=tmp_path)
    assert (tmp_path / "copy.csv").read_text() == (
        small_run / "tables" / "significance_changes.csv"
    ).read_text()
    assert (tmp_path / prefix / "study" / "fits").is_dir()
    assert "Nothing to be done" in execute("snakemake", "-n", "copy.csv", cwd=tmp_path).stdout
    assert "rule tf_histograms_binary" in execute("snakemake", "-n", "tf_all", cwd=tmp_path).stdout


def test_a_profile_in_the_environment_is_not_taken(tmp_path):
    (tmp_path / "config.yaml").write_text("executor: no-such-executor\n")
    planned = run_study(
        "--dry-run", out=tmp_path / "out", env=ENVIRONMENT | {"SNAKEMAKE_PROFILE": str(tmp_path)}
    )
    assert "Would run" in planned.stdout and not (tmp_path / "out").exists()


def test_a_bad_value_in_a_profile_is_a_clear_error(tmp_path):
    pytest.importorskip("snakemake_executor_plugin_slurm", reason="the cluster extra is not installed")
    (tmp_path / "config.yaml").write_text("executor: slurm\nslurm-status-command: neither\n")
    refused = run_study("--dry-run", "--profile", tmp_path, out=tmp_path / "out", status=1)
    assert "Invalid status command" in refused.stderr


def test_the_manual_shows_the_rule_graph_that_snakemake_draws(finished):
    def edges(text):
        names = dict(re.findall(r"(id\d+)\[(\w+)\]", text))
        return {(names.get(a, a), names.get(b, b)) for a, b in re.findall(r"(\w+) --> (\w+)", text)}

    drawn = edges(snakemake(finished, "--rulegraph", "mermaid-js").stdout)

    def leads(start, end, but):
        return any(b == end or leads(b, end, but) for a, b in drawn if a == start and (a, b) != but)

    direct = {edge for edge in drawn if not leads(*edge, but=edge)}
    shown = edges((ROOT / "docs" / "architecture.md").read_text())
    assert shown == direct, "\n".join(f"    {a} --> {b}" for a, b in sorted(direct))
