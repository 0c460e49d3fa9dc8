import shutil

import pytest

from groundsim.report import write_report
from tests.support.formation import CHIEF, DEPUTY, SCENARIO

pytestmark = pytest.mark.extra

FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--enable-unsafe-swiftshader",  # WebGL with no graphics card
]
RANGE = "plot => plot.layout.xaxis.range"


@pytest.fixture(scope="module")
def opened(fly):
    """The page, and a list of all that it fetched, complained of or popped up."""
    from playwright.sync_api import sync_playwright

    url = write_report(fly(SCENARIO).folder).as_uri()
    incidents = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        page = browser.new_page(viewport={"width": 1360, "height": 900}, offline=True)
        page.set_default_timeout(180_000)
        page.on("request", lambda r: r.url != url and incidents.append(r.url))
        page.on(
            "console", lambda message: message.type == "error" and incidents.append(message.text)
        )
        page.on("pageerror", lambda error: incidents.append(error))
        page.on("dialog", lambda dialog: (incidents.append(dialog.message), dialog.dismiss()))
        page.goto(url)
        page.wait_for_selector("body[data-state=drawn]")
        yield page, incidents
        browser.close()


def test_every_plot_is_drawn_offline_and_without_error(opened):
    page, incidents = opened
    shown = page.locator(".plot:visible").count()
    assert page.locator(".plot.js-plotly-plot:visible").count() == shown > 20
    assert page.locator("#orbits .gl-container canvas").count() == 1
    assert page.locator(".verdict").bounding_box()["y"] < 300
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert incidents == []


def test_names_are_shown_as_typed(opened):
    page, _ = opened
    assert page.locator("h1").inner_text() == SCENARIO["name"]
    assert page.locator("#timeline .ytick").all_text_contents() == [DEPUTY]
    assert page.locator("img").count() == 0


def test_a_zoom_is_followed_by_other_plots_and_other_tabs(opened):
    page, incidents = opened
    error, fuel = page.locator("#error .plot"), page.locator("#fuel .plot")
    error.scroll_into_view_if_needed()
    box = error.bounding_box()
    page.mouse.move(box["x"] + 400, box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 700, box["y"] + 100, steps=4)
    page.mouse.up()
    page.wait_for_function("document.querySelector('#fuel .plot').layout.xaxis.range[0] > 0")
    assert fuel.evaluate(RANGE) == error.evaluate(RANGE)

    page.locator("#elements").get_by_role("tab", name=CHIEF).click()
    page.wait_for_selector("body[data-state=drawn]")
    assert page.locator("#estimation [aria-selected=true]").inner_text() == CHIEF
    assert page.locator("#elements .plot:visible").first.evaluate(RANGE) == error.evaluate(RANGE)
    assert incidents == []
