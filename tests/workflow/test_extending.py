"""The manual's recipes for a new adjustment and a new measure, made in a copy as they are written."""

import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest

from tests.support import ENVIRONMENT, EXAMPLES, ROOT, dataset, execute, run_study, setting


def add(section, file, table, last_entry):
    manual = (ROOT / "docs" / "architecture.md").read_text().partition(f"## {section}")[2]
    function, entry = re.findall(r"```python\n(.*?)```", manual, re.DOTALL)[:2]
    source = file.read_text().replace(f"\n{table} = {{", f"\n{function}\n{table} = {{")
    file.write_text(re.sub(rf"( +{last_entry})", f"        {entry.strip()},\n" + r"\1", source, count=1))


@pytest.mark.slow
def test_an_adjustment_and_a_measure_take_one_file_each(tmp_path):
    for name in ("src", "workflow", "profiles"):
        shutil.copytree(ROOT / name, tmp_path / name)
    for name in ("Snakefile", "config.yaml"):
        shutil.copy(ROOT / name, tmp_path)
    methods, out = tmp_path / "src" / "trimfill" / "methods", tmp_path / "out"
    add("Adding an adjustment", methods / "catalogue.py", "METHODS", r'Method\(\s*"robma"')
    add("Adding a measure", methods / "effect_sizes.py", "MEASURES", r'Measure\("MD"')
    file, edited = EXAMPLES / "magnesium.csv", ENVIRONMENT | {"PYTHONPATH": str(tmp_path / "src")}
    run_study(file, "--measure", "AS", *setting(planted=2, resamples=20), out=out, env=edited)

    trials, studies = pd.read_csv(file), dataset(out, "studies")
    arcsines = [np.arcsin(np.sqrt(trials[f"events{arm}"] / trials[f"n{arm}"])) for arm in (1, 2)]
    np.testing.assert_allclose(studies.yi, arcsines[0] - arcsines[1])
    assert dataset(out, "controls").trials_redrawn.any()
    best = studies.yi[studies.vi.idxmin()]
    assert dataset(out, "adjustments").set_index("method").theta["most_precise"] == best
    for table in ("method_agreement", "planted"):
        assert "Most precise study" in (out / "tables" / f"{table}.md").read_text()
    shown = execute("trimfill", "fit", file, "--measure", "AS", "--adjustments", "--json", env=edited).stdout
    assert json.loads(shown)[0]["adjustments"][-1]["theta"] == best
