"""Every public function's docstring has an example, and it runs."""

import doctest
import inspect

import pytest

import trimfill
from tests.support import ROOT

FUNCTIONS = [name for name in trimfill.__all__ if inspect.isfunction(getattr(trimfill, name))]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_example_runs(name, monkeypatch):
    monkeypatch.chdir(ROOT)
    # With no globals, an example must import what it uses, as a reader would have to.
    example = doctest.DocTestParser().get_doctest(
        inspect.getdoc(getattr(trimfill, name)), {}, name, None, None
    )
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed
