"""Makes the manual's picture of the console, from a recording of `demo` as its ring widens.

python -m docs.console_picture

It needs what `.ci/chromium` installs.
"""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from groundsim import fly
from tests.support.console import BROWSER_FLAGS, Console


def main():
    with (
        tempfile.TemporaryDirectory() as folder,
        Console(fly("demo", f"{folder}/demo").folder) as console,
        sync_playwright() as playwright,
    ):
        terms = {"executable_path": shutil.which("chromium"), "args": BROWSER_FLAGS}
        browser = playwright.chromium.launch(**terms)
        page = browser.new_page(viewport={"width": 1440, "height": 1090})
        page.goto(f"{console.url}#view=spacecraft")
        page.get_by_label("Time", exact=True).fill("425")
        page.get_by_label("Time", exact=True).blur()
        page.wait_for_selector(".clock:has-text('10:12:00')")
        page.wait_for_selector(".map .land[d^=M]")
        page.screenshot(path=Path(__file__).with_name("console.png"))
        browser.close()


if __name__ == "__main__":
    main()
