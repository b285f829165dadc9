"""`trimfill fit --html`, and the explorer's view of the same meta-analysis."""

import json
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.browsing import WIDE, assert_fits_a_phone, rows_of
from tests.support import EXAMPLES, dataset
from trimfill.methods.options import FitOptions, Resampling
from trimfill.single.result import fit_estimators

MAGNESIUM, TEACHERS = EXAMPLES / "magnesium.csv", EXAMPLES / "teacher_expectancy.csv"


@pytest.fixture
def answered(command, visit, tmp_path):
    """The page, and the same command's JSON by estimator."""

    def one(*arguments):
        said, notes = command("fit", *arguments, "--html", tmp_path / "one.html", "--json")
        assert said, notes
        return visit(tmp_path / "one.html"), {each["estimator"]: each for each in json.loads(said)}

    return one


def assert_rounds(page, answer, estimate, natural):
    shown = " ".join(page.locator(f"#answer-{answer} dd").all_text_contents()[:2]).replace("−", "-")
    numbers = re.findall(r"-?\d+\.\d+", shown)
    values = natural(np.array([estimate[name] for name in ("theta", "ci_low", "ci_high")]))
    for text, value in zip(numbers, values, strict=True):
        step = 10.0 ** -len(text.partition(".")[2])
        assert abs(float(text) - value) <= 0.51 * step and step <= (values[2] - values[1]) / 10


def test_the_page_leads_with_the_four_answers_as_ratios(answered):
    page, fits = answered(MAGNESIUM, "--adjustments")
    fit, average = fits["L0"], fits["L0"]["robma"]
    expect(page.locator("#answer-effect dt")).to_have_text("Odds ratio")
    for answer, estimate in {
        "effect": fit["observed"],
        "filled": fit["adjusted"],
        "average": average,
    }.items():
        assert_rounds(page, answer, estimate, np.exp)
    assert f"L0 imputes {fit['k0']} studies on the {fit['side']}" in page.inner_text("#answer-filled")
    p = re.search(r"P = (\S+), against redrawn trials", page.inner_text("#answer-chance"))[1]
    assert p == f"{fit['p_redrawn']:.{len(p) - 2}f}"
    assert page.inner_text("#answer-chance .value") == "Yes" and fit["p_redrawn"] < 0.05
    note = page.inner_text("#answer-average")
    assert "prior scale is 1.81" in note and "shrinks too much" in note
    assert f"an effect is {average['prob_effect']:.0%}" in note
    assert page.locator("#cautions li").all_text_contents() == fit["warnings"]
    drawn = [
        float(re.search(r": (\S+)", each)[1]) for each in page.locator("circle.imputed").all_text_contents()
    ]
    assert sorted(drawn) == pytest.approx(sorted(np.exp([each["yi"] for each in fit["imputed"]])), abs=5.1e-4)
    funnel = page.locator("svg.funnel").bounding_box()
    assert funnel["y"] + funnel["height"] <= WIDE["height"] and page.locator("details[open]").count() == 0

    page.get_by_text("The other estimates").press("Enter")
    assert len(rows_of(page, "#forest")) == 9 + 1
    marks = page.locator("#forest circle").evaluate_all(
        "marks => marks.map(mark => parseFloat(mark.getAttribute('cx')))"
    )
    thetas = [fit["observed"]["theta"], *(each["adjusted"]["theta"] for each in fits.values())]
    assert np.corrcoef(marks[:4], thetas)[0, 1] > 0.99999
    assert_fits_a_phone(page)


def test_effects_that_came_as_ratios_are_shown_as_ratios(answered):
    page, fits = answered(EXAMPLES / "passive_smoking.csv", "--resamples", 0)
    assert_rounds(page, "effect", fits["L0"]["observed"], np.exp)


def test_the_methods_claim_only_what_was_done(answered, tmp_path):
    page, fits = answered(TEACHERS, "--estimator", "R0", "--side", "right", "--resamples", 0)
    assert_rounds(page, "filled", fits["R0"]["adjusted"], np.array)
    said = page.text_content("#methods-text")
    assert (
        "with the R0 estimator, imputing studies on the right" in said and "specified by the analyst" in said
    )
    assert "the selection model gave no estimate" in said and not re.search("L0|P value|seed|Shi", said)

    studies = pd.read_csv(TEACHERS).query("yi.abs() < 0.5")[["yi", "vi"]]
    pd.concat([studies, pd.DataFrame({"yi": [9], "vi": [0.02]})]).to_csv(tmp_path / "a.csv", index=False)
    page, fits = answered(tmp_path / "a.csv", "--without-outliers", "--resamples", 99)
    assert_rounds(page, "effect", fits["L0"]["observed"], np.array)
    assert fits["L0"]["k0"] and fits["L0"]["p_resampled"] > 0.1
    assert re.search("(?s)Not clearly.*by resampling.*no evidence", page.inner_text("#answer-chance"))
    said = page.text_content("#methods-text p")
    assert (
        "left out 1 study" in said and f"pooled {len(studies)} estimates" in said and "99 resamples" in said
    )
    cited = set(re.findall(r"\b(?:19|20)\d\d\b", said))
    assert cited == {
        re.search(r"\((\d+)\)", each)[1] for each in page.locator("#methods-text li").all_text_contents()
    }


def test_correlations_are_shown_as_such_and_labels_stay_text(answered, tmp_path):
    text = "</script><b id=made>\"' {{7*7}} <packed data>"
    studies = {
        "analysis_id": text,
        "study": text,
        "r": [0.1, 0.3, 0.2, 0.6, 0.7],
        "n": [400, 200, 150, 30, 20],
    }
    pd.DataFrame(studies).to_csv(tmp_path / "a.csv", index=False)
    page, fits = answered(tmp_path / "a.csv", "--resamples", 0)
    assert_rounds(page, "effect", fits["L0"]["observed"], np.tanh)
    assert page.inner_text("h1") == text and text in page.title() and page.locator("#made").count() == 0
    assert text in page.text_content("circle.observed title")


def test_both_pages_say_the_same_of_a_runs_meta_analyses(answered, visit, small_run):
    fits, verdicts = dataset(small_run, "fits"), dataset(small_run, "verdicts")
    troubled = [
        fits.query("q0_revised"),
        fits.query("k0 > 0 and theta * (theta_adj - theta) > 0"),
        verdicts.query("outliers > 0"),
        verdicts.query("side_rules_disagree"),
    ]
    for name in {each.analysis_id.iloc[-1] for each in troubled}:
        page, fitted = answered(small_run, "--analysis", name)
        expect(page.locator(".banner")).to_contain_text("Simulated data")
        alone = page.text_content("#detail")
        page = visit(small_run, f"#analysis={name}")
        expect(page.locator("#detail h3")).to_have_text(name)
        assert page.text_content("#detail").removesuffix("Back to the list") == alone
        assert page.locator("#cautions li").all_text_contents() == fitted["L0"]["warnings"] != []


def test_the_side_from_a_reviews_labels_is_not_put_down_to_the_analyst(teachers):
    options = FitOptions(side="benefit").with_labels("left")
    fit = fit_estimators(teachers.yi.to_numpy(), teachers.vi.to_numpy(), (), options, Resampling(), "")["L0"]
    assert fit.side_rule == "benefit" and "from the review's labels" in fit.methods_sentence()


def test_it_asks_for_one_meta_analysis_and_a_pages_name(command, tmp_path):
    refusal = command("fit", TEACHERS, "--by", "tester", "--html", tmp_path / "a.html")[1]
    assert "--html shows one meta-analysis, but there are 2; choose with --analysis" in refusal
    assert "must end in .html" in command("fit", TEACHERS, "--resamples", 0, "--html", tmp_path / "a.csv")[1]
    assert not list(tmp_path.iterdir())


def test_the_page_needs_no_heavy_library():
    heavy = {"matplotlib", "numba", "dask", "snakemake"}
    code = f"import sys, trimfill.cli.fit_page; print({heavy} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
