"""The report in headless Chromium."""

import re

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.browsing import assert_fits_a_phone, assert_is_short, rows_of
from tests.support import EXAMPLES, dataset, run_study, setting
from trimfill.report.explorer import MOST_STUDIES, most_sensitive
from trimfill.text import format_p


def exported(page):
    with page.expect_download() as download:
        page.click("#export")
    return pd.read_csv(download.value.path())


def test_a_meta_analysis_found_by_keyboard_shows_the_numbers_of_the_parquet(visit, small_run):
    fits, page = dataset(small_run, "fits"), visit(small_run)
    name = fits.query("estimator == 'L0' and k0 > 2").analysis_id.iloc[-1]
    own = fits[fits.analysis_id == name]
    expect(page.locator(".banner")).to_contain_text("Simulated data")
    expect(page.locator("#findings")).to_contain_text("Asymmetry is not proof of publication bias")
    expect(page.locator("#findings")).to_contain_text(
        f"{(fits.k0[fits.estimator == 'L0'] > 0).mean():.0%} of the meta-analyses"
    )
    page.focus("#search")
    page.keyboard.type(name)
    expect(page.locator("#count")).to_contain_text("1 of 300")
    while page.evaluate("document.activeElement.textContent") != name:
        page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.locator("#detail h3")).to_have_text(name)

    shown = rows_of(page, "#fits")
    assert shown["Missing studies, k0"][1:] == own.k0.astype(str).tolist()
    upper = [own.ci_high.iloc[0], *own.ci_high_adj]
    assert list(map(float, shown["Upper 95% limit"])) == pytest.approx(upper, abs=5.1e-4)
    assert shown["Trace"][2] == ", ".join(map(str, own.trace.iloc[1]))
    assert list(map(float, shown["Effect"])) == pytest.approx([own.theta.iloc[0], *own.theta_adj], abs=5.1e-4)
    p = dataset(small_run, "p_values").query("analysis_id == @name").p_resampled
    assert shown["Resampled P of k0"][1:] == [f"{value:.3f}" for value in p]
    audit = dataset(small_run, "audit").query("analysis_id == @name and estimator == 'L0'")
    k0, theta, p = zip(*(cells[4:7] for cells in rows_of(page, "#refits").values()), strict=True)
    assert list(map(int, k0)) == audit.k0.tolist() and audit.theta_adj.nunique() > 1
    assert list(map(float, theta)) == pytest.approx(audit.theta_adj.tolist(), abs=5.1e-4)
    assert [each.removeprefix("* ") for each in p] == list(map(format_p, audit.p_theta_adj))
    assert (page.locator("circle.observed").count(), page.locator("circle.imputed").count()) == (
        own.n.iloc[1],
        own.k0.iloc[1],
    )


def test_filter_sort_and_export(visit, small_run):
    page, verdicts = visit(small_run), dataset(small_run, "verdicts")
    page.select_option("#filter-verdict", "changes")
    page.locator("#list").get_by_role("button", name="Studies").click()
    selection = exported(page)
    assert sorted(selection.analysis_id) == verdicts.analysis_id[verdicts.verdict == "changes"].tolist()
    assert selection.n.is_monotonic_decreasing
    assert list(rows_of(page, "#list")) == selection.analysis_id[:20].tolist()


def test_a_narrow_screen_does_not_scroll_sideways(visit, small_run):
    page = visit(small_run, "#analysis=simulated-00007")
    expect(page.locator("#detail h3")).to_have_text("simulated-00007")
    assert_fits_a_phone(page, 360)


def test_the_report_is_short_and_loses_nothing(visit, small_run):
    page = visit(small_run)
    assert page.locator("details[open]").count() == 0
    page.focus("summary")
    page.keyboard.press("Enter")
    expect(page.locator("#table-against_published")).to_be_visible()
    page.keyboard.press("Enter")
    links = page.locator("a").evaluate_all("links => links.map(link => link.getAttribute('href'))")
    tables = {f"tables/{path.name}" for path in small_run.glob("tables/*.csv")}
    assert {link for link in links if link.endswith(".csv")} == tables
    assert all(page.locator(link).count() == 1 for link in links if re.fullmatch(r"#[\w-]+", link))
    assert page.locator("img").count() == len(list(small_run.glob("figures/*.svg")))
    assert_is_short(page)


def test_the_explorer_filters_by_the_columns_that_describe_a_meta_analysis(visit, small_run):
    page, analyses = visit(small_run), dataset(small_run, "analyses")
    options = page.locator("[data-column=size] option").all_text_contents()
    assert options[:3] == ["any", "under 10", "10 to 19"]
    page.select_option("[data-column=size]", label="10 to 19")
    page.select_option("[data-column=outcome_type]", label="binary")
    wanted = analyses[analyses.n.between(10, 19) & (analyses.outcome_type == "binary")]
    assert len(wanted) and sorted(exported(page).analysis_id) == wanted.analysis_id.tolist()


TEXT = "=1+1 </script><b id=made>$\\x{ {{7*7}} #% \"'"
FAILING = """
def mean(yi, vi):
    return yi.mean(), 50.0

def broken(yi, vi):
    raise ValueError("<b id=made>")
"""


@pytest.fixture(scope="module")
def bare_run(tmp_path_factory):
    """Two meta-analyses whose text looks like code, a bad file, a method that fails, and all else off."""
    folder, teachers = tmp_path_factory.mktemp("bare"), pd.read_csv(EXAMPLES / "teacher_expectancy.csv")
    named = teachers.assign(analysis_id=TEXT, study=TEXT, review=TEXT, outcome_name=TEXT, **{"=topic": TEXT})
    other = teachers[:12].assign(analysis_id="z", review="z", outcome_name="z", **{"=topic": ""})
    pd.concat([named, other]).to_csv(folder / "<b id=made>.csv")
    (folder / "bad.csv").write_text("a,b\n1,2\n")
    (folder / "mine.py").write_text(FAILING)
    off = setting(twins=0, resamples=0, robma="false", breakdown="['=topic']")
    methods = setting(methods="[mine.py:mean, mine.py:broken]")
    run_study("<b id=made>.csv", "bad.csv", *off, *methods, out=folder / "out", cwd=folder)
    (folder / "mine.py").write_text("raise SystemExit('loaded')")
    return folder / "out"


def test_text_that_looks_like_code_stays_text(visit, bare_run):
    page = visit(bare_run)
    page.select_option("[data-column='=topic']", label=TEXT)
    page.click("#list tbody a")
    assert exported(page)[["analysis_id", "'=topic"]].to_numpy().tolist() == [[f"'{TEXT}"] * 2]
    page.reload()
    expect(page.locator("#detail h3")).to_have_text(TEXT)
    assert page.locator("#made, .banner").count() == 0
    assert not {"nan", "nan%", "NaN", "None", "undefined"} & set(page.text_content("main").split())
    page.select_option("[data-column='=topic']", label="(missing)")
    assert list(rows_of(page, "#list")) == ["z"]


def test_a_tiny_run_with_no_control_says_so_and_shows_its_failures(visit, bare_run):
    page, fits = visit(bare_run, "#analysis=z"), dataset(bare_run, "fits").query("estimator == 'L0'")
    first = page.inner_text(".findings li")
    assert f"in {(fits.k0 > 0).sum()} of 2 meta-analyses" in first and "the control, which was off" in first
    assert "could not be read" in page.inner_text("#troubles") and "broken failed" in page.inner_text(
        "#troubles"
    )
    assert "bad.csv" in page.inner_text("main") and "ValueError: <b id=made>" in page.inner_text("main")
    expect(page.locator("#answer-chance")).to_contain_text("Not tested")
    assert page.locator("#answer-average").count() == 0
    assert not re.search("RoBMA|Bartoš|resamples|redrawn", page.text_content("#methods-text"))


def test_a_wide_interval_of_a_users_method_does_not_squash_the_forest(visit, command, bare_run, tmp_path):
    assert command("fit", bare_run, "--analysis", "z", "--html", tmp_path / "a.html")[0]
    for page in (visit(*where) for where in [(bare_run, "#analysis=z"), (tmp_path / "a.html",)]):
        page.get_by_text("The other estimates").click()
        observed, *_, wide = (
            line.bounding_box()["width"] for line in page.locator("#forest .interval").all()
        )
        assert observed > wide / 8 and page.locator("#forest tr:has(th:text-is('mean')) path").count() == 2
        assert "error: ValueError" in rows_of(page, "#forest")["broken"][0]
        assert page.locator("#answer-average").count() == 0
    said = command("fit", bare_run, "--analysis", "z", "--level", 90, "--html", tmp_path / "b.html")[1]
    assert "leaves out the run's own methods" in said
    assert "mean" not in rows_of(visit(tmp_path / "b.html"), "#forest")


@pytest.mark.slow
def test_past_its_limit_the_explorer_keeps_the_most_sensitive_and_says_so(visit, small_run, tmp_path):
    run_study(small_run / "corpus", *setting(explorer_limit=25, resamples=0), out=tmp_path)
    page, changed = visit(tmp_path), dataset(tmp_path, "verdicts").set_index("analysis_id").changed_refits
    expect(page.locator("#explorer")).to_contain_text("the 25 most sensitive of the 300")
    assert sorted(changed[exported(page).analysis_id]) == sorted(changed.nlargest(25))


def test_the_explorer_also_limits_its_studies():
    changed, n = pd.Series([1, 9, 5]).to_numpy(), pd.Series([10, MOST_STUDIES - 10, 10]).to_numpy()
    assert most_sensitive(changed, n, 3).tolist() == [1, 2]


def test_the_explorer_shows_and_exports_every_adjustment(visit, small_run):
    stored = dataset(small_run, "adjustments")
    name = stored.query("reason == 'none_significant'").analysis_id.iloc[-1]
    page, own = visit(small_run, f"#analysis={name}"), stored[stored.analysis_id == name]
    expect(page.locator("#detail h3")).to_have_text(name)
    *_, pet_peese, waap, limit, selection, average = rows_of(page, "#estimates").values()
    shown = [
        [float(effect), *map(float, interval.split(" to "))]
        for effect, interval, _ in (pet_peese, waap, limit)
    ]
    assert abs(own[["theta", "ci_low", "ci_high"]].to_numpy()[:3] - shown).max() < 5.1e-4
    assert selection == ["No estimate: no study is significant in the favoured direction"]
    robma, every = dataset(small_run, "robma"), exported(page).sort_values("analysis_id")
    assert float(average[0]) == pytest.approx(robma.set_index("analysis_id").theta[name], abs=5.1e-4)
    assert every.prob_bias_robma.tolist() == pytest.approx(robma.prob_bias.tolist(), 1e-5, abs=1e-30)
    theta = every.theta_selection.tolist()
    assert theta == pytest.approx(stored.query("method == 'selection'").theta.tolist(), 1e-5, nan_ok=True)
