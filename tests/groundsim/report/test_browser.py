import shutil
from datetime import UTC, datetime

import pytest

from groundsim.report import markup, plots, write_report
from groundsim.report.page import Page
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
HEIGHTS = "plot => plot.layout.yaxis.range"


@pytest.fixture(scope="module")
def open_page():
    """It gives the page, and a list of all that it fetched, complained of or popped up."""
    from playwright.sync_api import sync_playwright

    def open_(path, is_framed=False):
        url, incidents = path.as_uri(), []
        size = {"width": 1360, "height": 900}
        page = browser.new_page(viewport=size, offline=True, timezone_id="Asia/Tokyo")
        page.set_default_timeout(180_000)
        page.on("request", lambda r: r.url != url and incidents.append(r.url))
        page.on(
            "console", lambda message: message.type == "error" and incidents.append(message.text)
        )
        page.on("pageerror", lambda error: incidents.append(error))
        page.on("dialog", lambda dialog: (incidents.append(dialog.message), dialog.dismiss()))
        page.goto(url)
        shown = page.wait_for_selector("iframe").content_frame() if is_framed else page
        shown.wait_for_selector("body[data-state=drawn]")
        return shown, incidents

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        yield open_
        browser.close()


@pytest.fixture(scope="module")
def opened(fly, open_page):
    return open_page(write_report(fly(SCENARIO).folder))


@pytest.fixture(scope="module")
def made_up(open_page, tmp_path_factory):
    """Ten hours that are quiet but for the last, and a long table."""
    time = plots.TimeAxis(datetime(2024, 5, 10, tzinfo=UTC), 0, 36_000)
    times_s, values = range(0, 36_001, 3600), [1, 2] * 5 + [1e4]
    sizes = ["9 mm", "12 km", "1,500 m", "–", "-3 m", *(f"{k} m" for k in range(1, 996))]
    page = Page("Made up", "")
    page.section("Box", time.box_plot("", times_s, values, 500, "m"))
    page.section("Log", time.plot("", [plots.line(times_s, values, "")], "m", type="log"))
    page.section("Rows", markup.table(["Row", "Size"], enumerate(sizes), [1]))
    page.write(path := tmp_path_factory.mktemp("page") / "page.html")
    page, incidents = open_page(path)
    yield page
    assert incidents == []


def drag(page, plot, first, last):
    """Between two shares of its width."""
    plot.scroll_into_view_if_needed()
    box = plot.locator(".nsewdrag").bounding_box()
    page.mouse.move(box["x"] + first * box["width"], box["y"] + 50)
    page.mouse.down()
    page.mouse.move(box["x"] + last * box["width"], box["y"] + 50, steps=4)
    page.mouse.up()
    page.locator("#unzoom").wait_for()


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
    drag(page, error, 0.3, 0.6)
    assert fuel.evaluate(RANGE) == error.evaluate(RANGE)

    page.locator("#elements").get_by_role("tab", name=CHIEF).click()
    page.wait_for_selector("body[data-state=drawn]")
    assert page.locator("#estimation [aria-selected=true]").inner_text() == CHIEF
    assert page.locator("#elements .plot:visible").first.evaluate(RANGE) == error.evaluate(RANGE)
    assert incidents == []


def test_the_axis_is_in_utc_and_the_vertical_range_follows_a_zoom(made_up):
    box, log = made_up.locator("#box .plot"), made_up.locator("#log .plot")
    assert box.locator(".xtick").first.text_content() == "00:00May 10, 2024"
    assert box.evaluate("plot => plot.data[0].x[1]").startswith("2024-05-10T01:00:00")
    for undo in (made_up.locator("#unzoom").click, box.locator(".nsewdrag").dblclick):
        drag(made_up, box, 0.2, 0.7)
        assert box.evaluate(HEIGHTS) == pytest.approx([1, 2], abs=0.1)
        assert log.evaluate(HEIGHTS) == pytest.approx([0, 0.301], abs=0.03)
        made_up.wait_for_timeout(400)  # or plotly counts the drag as the first click
        undo()
        made_up.locator("#unzoom").wait_for(state="hidden")
        assert box.evaluate(HEIGHTS)[1] > 1e4
        assert box.evaluate(RANGE) == log.evaluate(RANGE)


def test_a_plot_enlarges_and_goes_back(made_up):
    is_tall = "document.querySelector('#log .main-svg').clientHeight > 600"
    made_up.locator("#log").get_by_role("button", name="Enlarge").click()
    made_up.wait_for_function(f"() => {is_tall}")
    made_up.keyboard.press("Escape")
    made_up.wait_for_function(f"() => !({is_tall})")


def test_a_long_table_sorts_by_quantity_filters_and_scrolls_to_its_end(made_up):
    def sizes():
        return made_up.locator("#rows tr:visible td:last-child").all_text_contents()

    made_up.get_by_role("button", name="Size").click()
    assert sizes()[:4] == ["-3 m", "9 mm", "1 m", "2 m"]
    made_up.get_by_role("button", name="Size").click()
    assert sizes()[:3] == ["12 km", "1,500 m", "995 m"]
    made_up.wait_for_function(
        "() => { document.querySelector('#rows .table').scrollTop = 1e6;"
        " return !document.querySelector('#rows tr[hidden]') }"
    )
    assert (len(sizes()), sizes()[-1]) == (1000, "–")
    made_up.get_by_role("searchbox").fill("km")
    assert sizes() == ["12 km"]
    assert made_up.locator("#rows output").inner_text() == "1 of 1,000 rows"


def test_a_notebooks_cell_draws_offline_and_its_links_stay_within_it(open_page, tmp_path):
    name, cell = '<img src=x onerror=alert(1)> &amp; "', tmp_path / "cell.html"
    page = Page(name, "")
    page.section("Heights", plots.plane(name, [plots.line([0, 1], [0, 1], name)], "x", "y", 900))
    page.section("Notes", markup.note(name))
    cell.write_text(f'<meta charset="utf-8">{page.embedded(name)}', encoding="utf-8")
    frame, incidents = open_page(cell, is_framed=True)
    frame.get_by_role("link", name="Notes").click()
    frame.wait_for_function("scrollY > 100")
    assert frame.locator(".js-plotly-plot").count() == 1
    assert frame.locator("h1").inner_text() == frame.page.locator("p").inner_text() == name
    assert incidents == []
