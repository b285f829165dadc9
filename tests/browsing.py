"""Open our pages in headless Chromium."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

WIDE, NARROW = {"width": 1280, "height": 800}, {"width": 390, "height": 800}
_WITHOUT_THE_EXPLORER = """() => {
  document.getElementById("explorer").remove();
  return [document.body.innerText.split(/\\s+/).length, document.documentElement.scrollHeight];
}"""


@contextmanager
def chromium():
    if not (path := shutil.which("chromium")):
        pytest.skip("there is no chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-background-networking"])


@contextmanager
def visiting(browser):
    """Open a run's report, or another page, offline. It may ask for nothing, and log no error."""
    context, troubles = browser.new_context(offline=True, viewport=WIDE), []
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

    def one(path, address=""):
        page.goto((path / "report.html" if path.is_dir() else path).as_uri() + address)
        expect(page.locator("#count:has-text('give k0'), main#detail h1")).to_be_visible(timeout=30_000)
        return page

    yield one
    context.close()
    assert troubles == []


def assert_is_short(page):
    """The first screen has the findings and their figure, and the whole is the length of a short paper."""
    assert 2 <= page.locator(".findings li").count() <= 4 and page.locator("#findings img").count() == 1
    first = page.locator("#findings").bounding_box()
    assert first["y"] + first["height"] <= WIDE["height"]
    words, height = page.evaluate(_WITHOUT_THE_EXPLORER)
    assert words < 1_500 and height < 7_000


def assert_fits_a_phone(page, width=NARROW["width"]):
    page.set_viewport_size(NARROW | {"width": width})
    for is_open in ("false", "true"):
        page.evaluate(f"document.querySelectorAll('details').forEach(each => each.open = {is_open})")
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def rows_of(page, table):
    cells = page.locator(f"{table} tbody tr").evaluate_all(
        "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    )
    return {label: rest for label, *rest in cells}
