import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.visitor import Visitor


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("the console's tests need chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def visitor(browser, site):
    with browser.new_context() as context:
        yield Visitor(context.new_page(), site.url)
