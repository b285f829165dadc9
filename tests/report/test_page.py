"""The report in headless Chromium."""

import shutil

import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import dataset, run_study, setting
from trimfill.report.explorer import MOST_STUDIES, most_sensitive


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("there is no chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])


@pytest.fixture
def visit(browser):
    """Open a run's report offline. It may ask for nothing, and log no error."""
    context, troubles = browser.new_context(offline=True), []
    page = context.new_page()
    page.on("console", lambda message: message.type in ("error", "warning") and troubles.append(message.text))
    page.on("pageerror", lambda error: troubles.append(str(error)))
    page.on(
        "request",
        lambda asked: (
            asked.url.startswith(("data:", "blob:"))
            or asked.is_navigation_request()
            or troubles.append(asked.url)
        ),
    )

    def one(out, address=""):
        page.goto((out / "report.html").as_uri() + address)
        expect(page.locator("#count")).to_contain_text("give k0")
        return page

    yield one
    context.close()
    assert troubles == []


def rows_of(page, table):
    cells = page.locator(f"{table} tbody tr").evaluate_all(
        "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    )
    return {label: rest for label, *rest in cells}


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
        f"{(fits.k0[fits.estimator == 'L0'] > 0).mean():.1%} of the meta-analyses with L0"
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
    assert [int(cells[4]) for cells in rows_of(page, "#refits").values()] == audit.k0.tolist()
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
    page.set_viewport_size({"width": 360, "height": 700})
    expect(page.locator("#detail h3")).to_have_text("simulated-00007")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_single_meta_analysis_whose_text_looks_like_code(visit, teachers, tmp_path):
    text = "=1+1 </script><b id=made>$\\x{ {{7*7}} #%"
    teachers.assign(analysis_id=text, study=text, review=text, outcome_name=text).to_csv(
        tmp_path / "<b id=made>.csv"
    )
    run_study(tmp_path / "<b id=made>.csv", out=tmp_path / "out")
    page = visit(tmp_path / "out")
    page.click("#list tbody a")
    page.reload()
    expect(page.locator("#detail h3")).to_have_text(text)
    expect(page.locator("#findings")).to_contain_text("1 of 1 meta-analyses with L0")
    assert page.locator("#made, .banner").count() == 0
    assert not {"nan", "nan%", "None", "undefined"} & set(page.inner_text("main").split())
    assert exported(page).analysis_id.tolist() == [f"'{text}"]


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
    *_, pet_peese, waap, limit, selection = rows_of(page, "#estimates").values()
    shown = [
        [float(effect), *map(float, interval.split(" to "))]
        for effect, interval, _ in (pet_peese, waap, limit)
    ]
    assert abs(own[["theta", "ci_low", "ci_high"]].to_numpy()[:3] - shown).max() < 5.1e-4
    assert selection == ["No estimate: no study is significant in the favoured direction"]
    theta = exported(page).sort_values("analysis_id").theta_selection.tolist()
    assert theta == pytest.approx(stored.query("method == 'selection'").theta.tolist(), 1e-5, nan_ok=True)
