import re

import pytest
import yaml

from tests.support import ROOT
from trimfill import TrimfillError
from trimfill.cli.workflow import settings_from
from trimfill.settings import resolve


def test_every_setting_is_in_the_schema_and_has_a_comment():
    text = (ROOT / "config.yaml").read_text()
    schema = yaml.safe_load((ROOT / "workflow" / "schemas" / "config.schema.yaml").read_text())
    assert set(yaml.safe_load(text)) == set(schema["properties"])
    assert all("  # " in line for line in text.splitlines() if re.match(r"\s*\w+:", line))


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"lin": {"replicatons": 5}}, "unknown setting 'lin.replicatons'; did you mean 'replications'"),
        ({"alpha": 5}, "setting alpha"),
        ({"resamples": 10**7}, "resamples must be a whole number"),
        ({"min_studies": 2}, "min_studies must be"),
        ({"method": "magic"}, "unknown method"),
        ({"tests": ["rank", "begg"]}, "unknown test 'begg'"),
        ({"scheduler": "cloud"}, "unknown scheduler"),
        ({"inputs": ["a"], "corpus": "simulated"}, "not both"),
    ],
)
def test_a_bad_setting_is_named(config, message):
    with pytest.raises(TrimfillError, match=message):
        resolve(config)


def test_flags_override_set_which_overrides_the_file_and_the_preset(tmp_path):
    (tmp_path / "c.yaml").write_text("preset: meta\nalpha: 1e-3\nseed: 5\nunit: subgroup\n")
    found = settings_from(tmp_path / "c.yaml", ["seed=6", "side=auto", "unit=subgroup"], {"unit": "outcome"})
    assert list(found.pick("alpha", "seed", "unit", "side", "iter_method", "pool_method").values()) == [
        0.001,
        6,
        "outcome",
        "auto",
        "EE",
        "REML",
    ]
