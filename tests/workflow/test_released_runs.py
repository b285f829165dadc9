"""A run that each released commit wrote, of 15 simulated meta-analyses, still opens and can be run again."""

import json
import tarfile

import pytest

from tests.support import ROOT, dataset, execute, run_study, setting

ARCHIVES = {"f278b46": "format-1.tar.xz", "e21f52f": "format-1-e21f52f.tar.xz"}


def unpack(commit, folder):
    with tarfile.open(ROOT / "tests" / "stored" / ARCHIVES[commit]) as archive:
        archive.extractall(folder, filter="data")
    return folder / "study"


@pytest.fixture(params=ARCHIVES)
def commit(request):
    return request.param


@pytest.fixture
def stored(commit, tmp_path):
    return unpack(commit, tmp_path / "stored")


def test_it_passes_verify_and_opens_in_fit(stored):
    verified = execute("trimfill", "verify", stored)
    assert "match the manifest" in verified.stdout and "not the code that made this run" in verified.stderr
    done = execute("trimfill", "fit", stored, "--analysis", "simulated-00003", "--json", "--measure", "MD")
    assert "--measure has no effect" in done.stderr
    fits = json.loads(done.stdout)
    own = dataset(stored, "fits").merge(dataset(stored, "p_values")).query("analysis_id == 'simulated-00003'")
    assert [[fit["k0"], fit["p_resampled"]] for fit in fits] == own[["k0", "p_resampled"]].to_numpy().tolist()


@pytest.mark.slow
def test_it_is_run_again_in_place_to_the_same_results_with_a_users_files_kept(commit, stored, tmp_path):
    out, mine = (
        unpack(commit, tmp_path / "again"),
        ["notes.txt", "tables/mine.csv", "fits/_notes", "figures/mine.png"],
    )
    for name in mine:
        (out / name).write_text(name)
    run_study(*setting(simulated_scale=0.0005, resamples=50, bootstrap=200), out=out)
    assert [(out / name).read_text() for name in mine] == mine
    assert not execute("trimfill", "verify", out).stderr
    assert execute("trimfill", "compare", stored, out).stdout == "The runs agree on all 15 meta-analyses.\n"
    for name in ("significance_changes", "against_published", "missing_studies", "accuracy", "k0_p_values"):
        assert (out / "tables" / f"{name}.csv").read_text() == (stored / "tables" / f"{name}.csv").read_text()
