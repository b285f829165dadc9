"""On every system, the lock gives each dependency one version that pyproject.toml allows."""

import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support import ROOT

SYSTEMS = [("linux", "x86_64"), ("darwin", "arm64"), ("darwin", "x86_64"), ("win32", "AMD64")]


def applying(lines, system):
    facts = dict(zip(("sys_platform", "platform_machine"), system, strict=True))
    return [each for each in map(Requirement, lines) if not each.marker or each.marker.evaluate(facts)]


@pytest.mark.parametrize("system", SYSTEMS, ids="-".join)
def test_the_lock_fits_the_project(system):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    wanted = [
        line
        for group in (project["dependencies"], *project["optional-dependencies"].values())
        for line in group
        if not line.startswith("trimfill[")
    ]
    pins = applying((ROOT / "requirements.lock").read_text("utf-8").splitlines(), system)
    versions = {canonicalize_name(pin.name): str(pin.specifier).removeprefix("==") for pin in pins}
    assert len(versions) == len(pins)
    for each in applying(wanted, system):
        assert versions[canonicalize_name(each.name)] in each.specifier, each
