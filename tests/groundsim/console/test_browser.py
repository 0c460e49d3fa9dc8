"""The page in Chromium, with the real service and the console's own process."""

import shutil
import subprocess
import sys
import zipfile

import pytest

from groundsim.client import Client
from tests.support.conjunctions import as_kvn, crossing
from tests.support.console import BROWSER_FLAGS, Console, Simulator
from tests.support.service import REAL, ROOT, Service, circular_state, write_config

pytestmark = pytest.mark.extra

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def open_page():
    """No page may fail, pop anything up, or fetch from anywhere but its console."""
    from playwright.sync_api import sync_playwright

    incidents = []

    def open_(console):
        page = browser.new_page(viewport={"width": 1366, "height": 768}, timezone_id="Asia/Tokyo")
        page.set_default_timeout(90_000)
        page.on("request", lambda r: console.address in r.url or incidents.append(r.url))
        page.on("pageerror", lambda error: incidents.append(error))
        page.on("dialog", lambda dialog: (incidents.append(dialog.message), dialog.dismiss()))
        page.goto(console.url)
        page.wait_for_selector("main[data-view=fleet]")
        return page

    with sync_playwright() as playwright:
        terms = {"executable_path": shutil.which("chromium"), "args": BROWSER_FLAGS}
        browser = playwright.chromium.launch(**terms)
        yield open_
        browser.close()
    assert incidents == []


@pytest.fixture(scope="module")
def flight(tmp_path_factory, open_page):
    folder = tmp_path_factory.mktemp("flight")
    options = "--record", folder / "recording.mcap", "--checkpoint", folder / "state"
    with (
        Service(write_config(folder), *options, core=REAL) as service,
        Simulator(service.endpoint) as service.simulator,
        Console(service.endpoint, "--command") as console,
        Client(service.endpoint) as service.client,
        open_page(console) as service.page,
    ):
        service.folder = folder
        yield service


def show(page, key, view):
    page.keyboard.press("Escape")
    page.keyboard.press(key)
    page.wait_for_selector(f"main[data-view={view}]")


def send_by_keyboard(page):
    """The focus starts on Disarm, so that a repeated Enter cannot send."""
    page.wait_for_selector("dialog .armed")
    page.wait_for_selector("button:focus:text('Disarm')")
    for key in ("Tab", "Enter", "Enter"):
        page.keyboard.press(key)
    page.wait_for_selector("dialog .armed, dialog .sending", state="detached")
    page.keyboard.press("Escape")
    page.wait_for_selector("dialog", state="detached")


def test_a_goal_is_typed_checked_sent_and_approved_from_the_keyboard(flight):
    page = flight.page
    show(page, "7", "commands")
    page.locator("[name=kind]").press("c")
    page.locator("[name=needs_approval]").press("t")
    page.locator("[name=da_km]").fill("0.2")
    page.keyboard.press("Enter")
    page.wait_for_selector(".fault:has-text('set notice_s too')")
    page.locator("[name=notice_s]").fill("200000")
    page.keyboard.press("Enter")
    page.wait_for_selector("dialog .armed")
    assert flight.client.status().goals == ()
    send_by_keyboard(page)

    show(page, "3", "plans")
    page.wait_for_selector(".decision:has-text('Awaits approval')")
    assert page.locator(".burns tbody tr").count() == flight.client.plan("sat").burn_count
    page.get_by_role("button", name="Approve").press("Enter")
    send_by_keyboard(page)
    page.wait_for_selector(".decision:has-text('Flies unless vetoed')")
    assert not flight.client.plan("sat").awaits_approval

    page.get_by_role("button", name="Veto").press("Enter")
    page.wait_for_selector("dialog .armed")
    page.keyboard.press("Escape")
    page.reload()
    show(page, "7", "commands")
    assert page.locator(".history .state").all_inner_texts() == ["accepted"] * 2
    flight.client.abort("sat")


def test_the_ephemeris_downloads(flight, tmp_path):
    page = flight.page
    show(page, "1", "fleet")
    page.keyboard.press("j")
    page.keyboard.press("Enter")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download ephemeris").click()
    page.get_by_role("button", name="Close").click()
    assert download.value.suggested_filename == "sat.oem"
    text = download.value.path().read_text()
    assert text.startswith("CCSDS_OEM_VERS")
    assert text.count("\nEPOCH") == 24 * 60 + 1


def test_a_dropped_message_is_shown_with_its_markup_as_text(flight):
    page, closest_s = flight.page, 5 * 86400
    message = crossing(circular_state(closest_s * 10**9), closest_s, name=MARKUP)
    drop = """text => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([text], "event.cdm"));
        document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    }"""
    show(page, "4", "conjunctions")
    page.evaluate(drop, as_kvn(message, "2026-01-06T00:00:00.000"))
    page.get_by_role("button", name="Check and arm").click()
    send_by_keyboard(page)

    page.wait_for_selector("svg[aria-label^='Encounter plane']")
    assert MARKUP in page.inner_text(".decision h2")
    assert "2026-01-06 00:00:00" in page.inner_text(".decision")
    assert page.locator("main img").count() == 0


def test_an_alarm_survives_a_reload_until_it_is_acknowledged(flight):
    page = flight.page
    flight.client.remove("no-such-telecommand")
    show(page, "5", "events")
    page.reload()
    alarm = page.locator(".alarms tr", has_text="command-refused")
    alarm.get_by_role("img", name="Caution").wait_for()
    alarm.get_by_role("button").press("Enter")
    alarm.wait_for(state="detached")

    page.keyboard.press("/")
    page.keyboard.type("command-refused")
    page.locator(".log li").nth(1).wait_for(state="detached")
    assert "command-refused" in page.inner_text(".log li")


def test_a_dead_service_looks_stale_and_a_restart_is_followed(flight):
    page = flight.page
    show(page, "7", "commands")
    flight.kill()
    page.wait_for_selector(".stale [role=alert]:has-text('does not answer')")
    assert page.inner_text(".rollup").strip() == "State unknown"
    assert page.get_by_role("button", name="Check and arm").is_disabled()
    flight.restart()
    page.wait_for_selector(".link.live")
    show(page, "1", "fleet")
    page.wait_for_selector(".events li:has-text('restarted')")


def test_a_recording_plays_and_a_dead_console_looks_stale(open_page):
    with Console(ROOT / "tests/data/formats/recording-1.mcap") as console:
        page = open_page(console)
        page.get_by_label("Time", exact=True).press("Home")
        page.wait_for_selector(".clock:has-text('2026-01-01 00:00:00')")
        for key, view in enumerate(
            ("spacecraft", "plans", "conjunctions", "events", "timeline"), 2
        ):
            show(page, str(key), view)
        page.get_by_role("button", name="Play").click()
        page.wait_for_selector(".clock:has-text('00:00:00')", state="detached")
    page.wait_for_selector(".stale")
    page.close()


def test_the_wheel_has_the_whole_page(tmp_path):
    source = tmp_path / "source"
    shutil.copytree(ROOT / "groundsim/console", source / "groundsim/console")
    for name in ("pyproject.toml", "README.md", "groundsim/__init__.py"):
        shutil.copy(ROOT / name, source / name)
    build = "from setuptools import build_meta; build_meta.build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    page = (path for path in ROOT.glob("groundsim/console/page/**/*") if path.is_file())
    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        assert {path.relative_to(ROOT).as_posix() for path in page} <= set(wheel.namelist())
