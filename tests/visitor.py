"""Someone at the console, in real Chromium. With SCREENSHOTS=DIR, every page is saved there."""

import os
from pathlib import Path

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

expect.set_options(timeout=45_000)


class Visitor:
    def __init__(self, page, url):
        self.page, self.url, self.faults = page, url, []
        page.on("dialog", lambda dialog: self.faults.append(dialog.message))
        page.on("pageerror", lambda error: self.faults.append(error))
        page.on("console", lambda m: "Content Security" in m.text and self.faults.append(m.text))
        page.on("request", lambda r: r.url.startswith((url, "data:")) or self.faults.append(r.url))

    def sign_in(self, key):
        self.page.goto(self.url)
        self.page.get_by_label("Your key").fill(key)
        with self.page.expect_navigation():
            self.page.keyboard.press("Enter")

    def fill(self, label, value):
        self.page.locator("main").get_by_label(label).locator("visible=true").first.fill(value)

    def press(self, name):
        self.page.get_by_role("button", name=name).locator("visible=true").first.click()

    def follow(self, name):
        self.page.locator("main > :not(nav)").get_by_role("link", name=name).first.click()

    def menu(self, place, page=None):
        self.page.locator("header").get_by_role("link", name=place, exact=True).click()
        if page:
            self.page.locator("main nav").get_by_role("link", name=page, exact=True).click()

    def choose(self, label, option):
        self.page.get_by_role("combobox", name=label).first.select_option(option)

    def unfold(self, summary):
        self.page.locator("summary").get_by_text(summary).first.click()

    def record(self, button):
        self.press(button), self.press("Yes, record it")

    def download(self, act, name):
        with self.page.expect_download() as download:
            act(name)
        return Path(download.value.path())

    def sees(self, name, *texts):
        """The page says these things, is accessible, and fits a phone."""
        for text in texts:
            expect(self.page.locator("main")).to_contain_text(text)
        self.page.wait_for_load_state()
        found = Axe().run(self.page)
        assert not found.violations_count, found.generate_report()
        for size, width in (("phone", 375), ("desk", 1280)):
            self.page.set_viewport_size({"width": width, "height": 800})
            assert self.page.evaluate("document.documentElement.scrollWidth") <= width, name
            if folder := os.environ.get("SCREENSHOTS"):
                self.page.screenshot(path=f"{folder}/{size}-{name}.png", full_page=True)
        assert not self.faults
