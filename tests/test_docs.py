"""The docs' commands run as written, and print what the docs show. `...` stands for any text."""

import doctest
import re
import shutil
import subprocess

import pytest

from tests.support import ENVIRONMENT, EXAMPLES, ROOT, dataset
from trimfill.corpus.schemas import REASON_TEXT

PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/*.md")),
    EXAMPLES / "README.md",
    *ROOT.glob("results/findings/*.md"),
]


@pytest.mark.parametrize(
    "page",
    [
        *("../README", "settings", "adjustments"),
        pytest.param("tutorial", marks=pytest.mark.slow),
        pytest.param("clusters", marks=pytest.mark.slurm),
    ],
)
def test_commands(page, tmp_path):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    blocks = re.findall(r"```console\n(.*?)```", (ROOT / "docs" / f"{page}.md").read_text(), re.DOTALL)
    steps = re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", "".join(blocks), re.MULTILINE)
    assert steps
    for command, shown in steps:
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        done = subprocess.run(
            command, shell=True, cwd=tmp_path, env=ENVIRONMENT, text=True, timeout=1200, **pipes
        )
        assert done.returncode == 0, done.stdout
        assert doctest.OutputChecker().check_output(shown, done.stdout, doctest.ELLIPSIS), done.stdout


def test_python_examples(monkeypatch):
    monkeypatch.chdir(ROOT)
    failed, attempted = doctest.testfile(
        str(ROOT / "docs" / "api.md"), module_relative=False, encoding="utf-8"
    )
    assert attempted and not failed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]+)#?([^)]*)\)", page.read_text()):
        assert (page.parent / target).exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text(), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-").replace("'", "") for heading in headings]


def test_every_column_reason_and_table_is_described(small_run):
    described = set(re.findall(r"`(\w+)`", (ROOT / "docs" / "outputs.md").read_text()))
    datasets = {path.parent.name for path in small_run.glob("*/*.parquet")} - {"corpus", "truth"}
    columns = {column.removesuffix("_adj") for name in datasets for column in dataset(small_run, name)}
    assert columns | set(REASON_TEXT) | {path.stem for path in small_run.glob("tables/*.csv")} <= described
