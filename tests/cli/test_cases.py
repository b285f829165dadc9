"""Small invented files of the kinds that users bring, against metafor's fits in their expected.csv."""

import json
import shlex

import pandas as pd
import pytest

from tests.support import ROOT

CASES = ROOT / "tests" / "cases"
EXPECTED = pd.read_csv(CASES / "expected.csv").fillna({"flags": "", "also": ""})
SHEETS = pd.read_csv(CASES / "sheets" / "expected.csv", keep_default_na=False)
FIT = ("--estimator", "L0", "--resamples", "0")
# What each remark of the column `also` asks to be said. A refusal is allowed where it begins with "or".
SAID = {
    "": "",
    "the title is Relapse": "CD900001-1.1 / Relapse (logOR)\n",
    "a warning that the 12 rows have 8 labels": "12 rows have 8 study labels",
    "a notice that Cedar was left out": "left out one_zero_sd.csv, row 4 (study 'Cedar')",
    "a notice that a hidden sheet was passed over": "hidden",
    "a refusal that says the formulas have no saved values": "no saved value",
    "or a refusal that asks for --ratio": "",
    "or a refusal that names V and the interval": "",
    "or a refusal that names b and ratio": "",
    "or a refusal that ends in the command which gives this": "",
}


@pytest.mark.parametrize(("file", "flags"), list(EXPECTED.groupby(["file", "flags"]).groups))
def test_a_case(command, file, flags):
    expected = EXPECTED.query("file == @file and flags == @flags")
    also = expected.also.iloc[0]
    arguments = ["fit", CASES / file, *flags.split(), *FIT]
    said, notes = command(*arguments)
    assert SAID[also] in f"{said}{notes}"
    if also.startswith("a refusal"):
        assert said is None
        return
    if also.endswith("the command which gives this"):
        arguments = shlex.split(notes.splitlines()[-1])[1:]

    said, notes = command(*arguments, "--json")
    assert said, notes
    assert_fits(json.loads(said), expected)


@pytest.mark.parametrize(("file", "flags"), list(SHEETS.groupby(["file", "flags"]).groups))
def test_a_sheet(command, file, flags):
    """Where a message may stand in for the fits, the flags that it gives must lead to them."""
    expected = SHEETS.query("file == @file and flags == @flags")
    arguments = ["fit", CASES / "sheets" / file, *flags.split(), *FIT, "--json"]
    said, notes = command(*arguments)
    assert said, notes
    assert expected.and_names.iloc[0] in notes
    if (name := expected.or_names.iloc[0]) and file != "ln_hr.csv":
        hint = notes.splitlines()[0]
        assert name in hint
        said, _ = command(*arguments, *shlex.split(hint.rpartition(", give ")[2]))
    assert_fits(json.loads(said), expected)


def assert_fits(fits, expected):
    assert [[fit["k_observed"], fit["side"], fit["k0"]] for fit in fits] == (
        expected[["n", "side", "k0"]].to_numpy().tolist()
    )
    for column, fitted in (("theta", "observed"), ("theta_adj", "adjusted")):
        assert [fit[fitted]["theta"] for fit in fits] == pytest.approx(expected[column].tolist(), rel=1e-6)
