"""Makes the manual's pictures of the report, from flights of `demo` and `whole-life`.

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
STORM = {"xaxis.range": ["2024-05-08", "2024-05-15"]}


def main():
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        page = browser.new_page(viewport={"width": 1360, "height": 1200}, offline=True)

        def show(name):
            report = write_report(fly(load_scenario(name), f"{folder}/{name}").folder)
            page.goto(report.as_uri())
            page.wait_for_selector("body[data-state=drawn]", timeout=180_000)

        show("demo")
        top = {"x": 0, "y": 0, "width": 1360, "height": page.locator("#error").bounding_box()["y"]}
        page.screenshot(path=Path(__file__).with_name("report.png"), full_page=True, clip=top)
        show("whole-life")
        page.locator("#air .plot").first.evaluate("(plot, to) => Plotly.relayout(plot, to)", STORM)
        page.locator("#air").screenshot(path=Path(__file__).with_name("storm.png"))
        browser.close()


if __name__ == "__main__":
    main()
