"""Run whatever any test's refusals and notices suggest, as a command, and check the result."""

import contextlib
import io
import json
import math
from pathlib import Path

import pytest
from typer.main import get_command

from trimfill.cli import app
from trimfill.corpus import loading
from trimfill.readers.suggestions import Suggestion

COMMAND = get_command(app)


def fit(*arguments):
    """The fits and the notes of `trimfill fit`, in this process."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        quick = ["--estimator", "L0", "--resamples", "0", "--json"]
        COMMAND.main(["fit", *map(str, arguments), *quick], standalone_mode=False)
    return json.loads(out.getvalue()), err.getvalue()


def flags_of(options):
    flags = Suggestion("", options.columns, options.ratio, options.measure).flags
    others = {"--ci-level": options.ci_level, "--decimal": options.decimal, "--encoding": options.encoding}
    return [*flags, *(word for pair in others.items() if pair[1] for word in pair)]


@pytest.fixture(autouse=True)
def every_suggestion_is_followed(monkeypatch):
    load, is_following, followed = loading.load, [], []

    def load_and_follow(paths, options, min_studies):
        loaded = load(paths, options, min_studies)
        for account in [] if is_following else [each for each in loaded.accounts if each.suggestions][:3]:
            path = Path(paths[0]) / account.file if Path(paths[0]).is_dir() else paths[0]
            for suggestion in account.suggestions:
                is_following.append(True)
                fits, _ = fit(path, *flags_of(options), *suggestion.flags)
                is_following.clear()
                assert fits and all(math.isfinite(each["adjusted"]["theta"]) for each in fits), suggestion
                followed.append((suggestion, fits))
        return loaded

    monkeypatch.setattr(loading, "load", load_and_follow)
    return followed
