"""Makes docs/report.png, the README's picture, from a run of home-care. It needs Playwright and Chromium.

Usage:
    resilnet solve home-care --time 30 --out RUN
    python scripts/picture_report.py RUN
"""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

TARGET = Path(__file__).parents[1] / "docs" / "report.png"
WIDTH = 1400


def main(run: Path) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        page = browser.new_page(viewport={"width": WIDTH, "height": 1300}, offline=True)
        page.goto((run / "report.html").resolve().as_uri())
        page.wait_for_selector("body[data-ready]")
        page.select_option("#scenario", label="Rhine flood")
        page.wait_for_selector("#map .legendtext:text-is('hit')")
        page.wait_for_selector("#map .annotation-text")
        bottom = page.locator("section").first.evaluate("map => map.getBoundingClientRect().bottom")
        page.screenshot(path=TARGET, clip={"x": 0, "y": 0, "width": WIDTH, "height": bottom + 10})


if __name__ == "__main__":
    main(Path(sys.argv[1]))
