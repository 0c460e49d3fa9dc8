"""Makes the manual's picture of the report, from a flight of the demo.

python docs/pictures.py

It needs what `.ci/chromium` installs.
"""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from groundsim.report import write_report
from groundsim.run import fly
from groundsim.scenario import load_scenario

FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--enable-unsafe-swiftshader",
]


def main():
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        report = write_report(fly(load_scenario("demo"), f"{folder}/demo").folder)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        page = browser.new_page(viewport={"width": 1360, "height": 1200}, offline=True)
        page.goto(report.as_uri())
        page.wait_for_selector("body[data-state=drawn]", timeout=180_000)
        page.screenshot(path=Path(__file__).with_name("report.png"))
        browser.close()


if __name__ == "__main__":
    main()
