import pytest

from tests.browsing import chromium, visiting
from tests.cli.conftest import command  # noqa: F401


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture
def visit(browser):
    with visiting(browser) as one:
        yield one
