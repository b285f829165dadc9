"""A refusal ends in a command, which gives the quantity that the table holds."""

import json
import shlex

import numpy as np
import pytest

from tests.readers.trials import EFFECTS, write_table
from tests.support import ENVIRONMENT, dataset, execute
from trimfill import trim_and_fill

FIT = ("--estimator", "L0", "--resamples", "0")
WIDE = ",".join(f"moderator {i}=whole" for i in range(80))


def last_command(message):
    program, *arguments = shlex.split(message.splitlines()[-1])
    assert program == "trimfill"
    return arguments


@pytest.mark.parametrize(
    ("layout", "measure"),
    [
        ("OR=or,SE=se", "logOR"),
        ("OR=or,SE=or_se,lower=or_low,upper=or_high", "logOR"),
        ("estimate=or,SE=or_se,lower=or_low,upper=or_high", "logOR"),
        ("yi=y,var=peto_v,lower=low,upper=high", "logOR"),
        ("aHR=or,aHR low=or_low,aHR high=or_high", "logOR"),
        (f"{WIDE},it's $(my) effect=y,the error=se", "logOR"),
        ("delta=y,se=se,ratio=r", "logOR"),
        ("ES=whole,d=y,SE=se", "logOR"),
        ("elasticity=y,se=se,pcc=r", "logOR"),
        ("r=r,n=n1,delta=y,v_delta=v", "logOR"),
        ("d=y,SE=se,r=r,n=n1", "logOR"),
        ("g=y,g=r,se=se", "logOR"),
        ("Events=e1,Total=n1,Events=e2,Total=n2", "logOR"),
        ("events=e1,n=n1,control events=e2,control n=n2", "logOR"),
        ("n_c=n2,age_c=whole,relapse_c=e2,n_t=n1,age_t=whole,relapse_t=e1", "logOR"),
        ("npost=e1,nnegt=rest1,nposc=e2,nnegc=rest2", "logOR"),
        ("ai=e1,bi=rest1,ci=e2,di=rest2,n1i=n2,n2i=n1", "logOR"),
        ("n0=n2,mean0=m2,sd0=sd2,n1=n1,mean1=m1,sd1=sd1", "MD"),
        ("Xe=m1,Se=sd1,Ne=n1,Xc=m2,Sc=sd2,Nc=n2", "MD"),
        ("Correlation (r)=r,Number of participants=n1", "ZCOR"),
        ("drug falls=e1,drug time=n1,sham falls=e2,sham time=n2", "IRR"),
    ],
)
def test_the_last_line_gives_the_right_quantity(command, tmp_path, layout, measure):
    said, error = command("fit", write_table(tmp_path / "it's my table.csv", layout), *FIT, "--json")
    assert said is None
    (fit,) = json.loads(command(*last_command(error))[0])
    expected = trim_and_fill(*EFFECTS[measure]).observed
    assert [fit["observed"]["theta"], fit["observed"]["se"]] == pytest.approx([expected.theta, expected.se])


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"Effect measure": ["RR"] * 4 + ["SMD"] * 4}, "mixes measures (RR, SMD)"),
        ({"Comparison": 1, "Outcome no": [1] * 4 + [2] * 4}, "several comparisons or outcomes"),
        ({"Analysis name": ["Pain"] * 4 + ["Death"] * 4}, "several comparisons or outcomes"),
        ({"review": ["CD000001"] * 4 + ["CD000002"] * 4}, "names several Cochrane reviews"),
    ],
)
def test_several_meta_analyses_are_not_taken_for_one(command, tmp_path, columns, cause):
    path = write_table(tmp_path / "a.csv", "yi=y,vi=v", **columns)
    error = command("fit", path, *FIT, "--json")[1]
    assert cause in error
    assert [fit["k_observed"] for fit in json.loads(command(*last_command(error))[0])] == [4, 4]
    assert "8 studies" in command("fit", path, *FIT, "--column", "analysis_id=")[0]


def test_the_command_names_the_one_file_of_a_folder(command, tmp_path):
    write_table(tmp_path / "good.csv", "yi=y,vi=v")
    path = write_table(tmp_path / "ratios.csv", "OR=or,SE=se")
    notes = command("bias-tests", tmp_path, "--resamples", "0")[1]
    assert f"  trimfill bias-tests {path} --resamples 0 --ratio\n" in notes


@pytest.mark.slow
def test_a_run_is_told_a_command_that_the_shell_takes(tmp_path):
    path = write_table(tmp_path / "my table.csv", "Correlation (r)=r,Number of participants=n1")
    error = execute("trimfill", "run", path, "--out", tmp_path / "out", "--cores", 1, status=1).stderr
    execute("sh", "-c", error.splitlines()[-1], env=ENVIRONMENT)
    np.testing.assert_allclose(dataset(tmp_path / "out", "studies").yi, EFFECTS["ZCOR"][0])
