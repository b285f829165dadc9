"""All 83 data sets of the R package metadat, under the flags in validation/metadat.csv, against metafor."""

import json
import shutil
import subprocess

import pandas as pd
import pytest

from tests.support import VALIDATION, execute

pytestmark = pytest.mark.slow
SETS = pd.read_csv(VALIDATION / "metadat.csv").fillna("")
FIT = ("--estimator", "L0", "--resamples", "0", "--json")


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    check = ["Rscript", "-e", "library(metafor); library(metadat)"]
    if not shutil.which("Rscript") or subprocess.run(check, capture_output=True).returncode:
        pytest.skip("R with metafor and metadat is not installed")
    folder = tmp_path_factory.mktemp("metadat")
    execute("Rscript", VALIDATION / "metadat.R", VALIDATION / "metadat.csv", folder)
    return folder


@pytest.mark.parametrize("row", list(SETS.itertuples()), ids=SETS["set"])
def test_a_set_is_fitted_as_by_metafor_or_refused(command, exported, row):
    path = exported / f"{row.set}.csv"
    said, notes = command("fit", path, *row.flags.split(), *FIT)
    if not row.effects:
        assert said is None
        assert "one row an arm" not in notes
        return
    assert said, notes
    (fit,), expected = json.loads(said), pd.read_csv(exported / "fits.csv", index_col="set").loc[row.set]
    assert [fit["k_observed"], fit["side"], fit["k0"]] == expected[["n", "side", "k0"]].tolist()
    assert [fit["observed"]["theta"], fit["adjusted"]["theta"]] == pytest.approx(
        expected[["theta", "theta_adj"]].tolist(), rel=1e-9
    )
    if "--column" in row.flags:
        said, notes = command("fit", path, *FIT)
        assert said is None, "its columns cannot be known, so none may be taken"
        assert ("one row an arm" in notes) == bool(row.arms)
        assert ("more than two arms" in notes) == ("more than two arms" in row.note)
