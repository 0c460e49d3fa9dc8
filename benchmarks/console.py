"""The console with 100 spacecraft: its speed, its memory, and what it costs the service.

python -m benchmarks.console [--minutes 6] [--only speed|memory|cycles]

Run it on an idle Linux machine, with what `.ci/chromium` installs. The real service flies at 150
times real time: five cycles and 100 telemetry messages a second.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path

import tomli_w
from playwright.sync_api import sync_playwright

from benchmarks.manual import Table
from groundsim.client import Client
from groundsim.console.logbook import EVENTS_KEPT
from groundsim.results.folder import config_text
from groundsim.scenario import load_scenario
from groundsim.scenario.flight import flight_configs
from interfaces.link import Connection
from interfaces.messages.telecommands import SetParameter, Telecommand
from tests.support.console import BROWSER_FLAGS, Console, eventually
from tests.support.service import REAL, Service

TABLE = Table("console", "Measure", "Result")
MINUTES = 6
PLANES, IN_A_PLANE, CYCLE_S, RATE = 10, 10, 30, 150
VIEWS = "fleet", "spacecraft", "events", "plans", "timeline"
EVENTS_PER_S = 70
TIMED_S = 60
LAPTOP = {"width": 1440, "height": 860}


def scenario():
    orbit = {"a_km": 6928, "e": 0.001, "i_deg": 53, "argp_deg": 90}
    fleet = [
        {
            "name": f"sat-{plane}{place}",
            "mass_kg": 260,
            "propellant_kg": 8,
            "thruster": {"thrust_n": 0.5, "isp_s": 220},
            "orbit": orbit
            | {"raan_deg": 36 * plane, "mean_anomaly_deg": 36 * place + 3.6 * plane, "mean": True},
        }
        for plane in range(PLANES)
        for place in range(IN_A_PLANE)
    ]
    goal = {
        "spacecraft": [craft["name"] for craft in fleet],
        "target": {"kind": "constellation", "planes": PLANES, "phasing": 1, **orbit},
        "tolerance_m": 2000,
        "keep": True,
    }
    times = {"duration_s": 30 * 86400, "cycle_s": CYCLE_S, "output_s": 5 * CYCLE_S}
    forces = {"environment": {"gravity_degree": 2}, "flight": {"planning_s": 150}}
    return times | forces | {"spacecraft": fleet, "goal": [goal]}


@contextmanager
def flight():
    """The service and an operator's client."""
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        source, config = Path(name, "fleet.toml"), Path(name, "flight.toml")
        source.write_text(tomli_w.dumps(scenario()))
        config.write_text(config_text(flight_configs(load_scenario(source))[0]))
        service = stack.enter_context(Service(config, core=REAL, stderr=subprocess.DEVNULL))
        options = "--connect", service.endpoint, "--realtime", str(RATE), "--out", f"{name}/run"
        command = [sys.executable, "-m", "groundsim", "run", source, *options]
        stack.callback(stack.enter_context(subprocess.Popen(command)).kill)
        client = stack.enter_context(Client(service.endpoint))
        yield service, client


def settle(client):
    """Waits until every goal is held."""

    def is_settled():
        time.sleep(1)
        return sum(goal.state == "holding" for goal in client.status().goals) == PLANES * IN_A_PLANE

    eventually(is_settled, timeout_s=300)


def open_page(browser, console, view="fleet"):
    page = browser.new_page(viewport=LAPTOP)
    page.goto(f"{console.url}#view={view}", wait_until="commit")
    page.locator(f"main[data-view={view}]").wait_for()
    return page


def processor_s(process):
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def resident_mb(process):
    pages = int(Path(f"/proc/{process.pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def cycle_times(service, client):
    """The percentiles are the service's own, since its start. The rest is of a settled minute."""
    before, used_s = client.status().health, processor_s(service.process)
    time.sleep(TIMED_S)
    after = client.status().health
    each_ms = 1e3 * (processor_s(service.process) - used_s) / (after.cycles - before.cycles)
    return (
        f"median {1e3 * after.cycle_p50_s:.1f} ms, p99 {1e3 * after.cycle_p99_s:.0f} ms,"
        f" {each_ms:.1f} ms of processor a cycle, {after.overruns - before.overruns} overruns"
    )


def cycles(browser):
    """The same flight twice."""
    with flight() as (service, client):
        settle(client)
        TABLE.write("The service's cycle, with no console", cycle_times(service, client))
    with flight() as (service, client), Console(service.endpoint) as console:
        pages = [open_page(browser, console, view) for view in VIEWS]
        settle(client)
        TABLE.write("The service's cycle, with five pages", cycle_times(service, client))
        for page in pages:
            page.close()


def speed(browser, console, client):
    eventually(lambda: "orbitkeeper_cycling 1" in console.request("/metrics")[1])
    page = browser.new_page(viewport=LAPTOP)
    start_s = time.monotonic()
    page.goto(console.url, wait_until="commit")
    has_rows = "count => document.querySelectorAll('.fleet tbody tr').length === count"
    page.wait_for_function(has_rows, arg=PLANES * IN_A_PLANE)
    loaded_s = time.monotonic() - start_s
    TABLE.write("From the address to 100 rows, in a new browser", f"{loaded_s:.1f} s")

    delays_s = []
    for value in range(101, 131):
        client.set_parameter("check_lead_s", value)  # Its event goes out with its result.
        start_s, text = time.monotonic(), f"check_lead_s = {value}"
        page.wait_for_function("text => document.body.textContent.includes(text)", arg=text)
        delays_s.append(time.monotonic() - start_s)
        time.sleep(0.013 * (value - 100))  # Out of step with the page's requests.
    median_s, worst_s = statistics.median(delays_s), max(delays_s)
    delays = f"{median_s:.2f} s at the median, {worst_s:.2f} s at most"
    TABLE.write("From an event to the page, over 30 events", delays)
    page.close()


def memory(browser, console, endpoint, minutes):
    """One page goes round the views, while telecommands raise events."""
    print(f"The log is full at {EVENTS_KEPT:,} events. The tracks have their size from the start.")
    with Connection(endpoint, "operator") as link:
        page, serials = open_page(browser, console), count()
        tools = page.context.new_cdp_session(page)
        tools.send("Performance.enable")
        start_s, sizes_mb = time.monotonic(), []
        for part in range(1, 7):
            while time.monotonic() < start_s + 10 * minutes * part:
                serial = next(serials)
                action = SetParameter(name="check_lead_s", value=60 + serial % 60)
                link.send(Telecommand(id=f"change-{serial}", action=action))
                link.receive()
                time.sleep(1 / EVENTS_PER_S)
                if not serial % (3 * EVENTS_PER_S):
                    page.keyboard.press(str(1 + serial // (3 * EVENTS_PER_S) % 7))
            page.keyboard.press("1")
            page.locator("main[data-view=fleet]").wait_for()
            tools.send("HeapProfiler.collectGarbage")
            used = {m["name"]: m["value"] for m in tools.send("Performance.getMetrics")["metrics"]}
            kept = console.view("events", most=1)["body"]["found"]
            sizes_mb.append((resident_mb(console.process), used["JSHeapUsedSize"] / 1e6))
            print(
                f"{minutes * part / 6:5.1f} min: server {resident_mb(console.process):.1f} MB,"
                f" {kept:,} events; page {used['JSHeapUsedSize'] / 1e6:.2f} MB,"
                f" {used['Nodes']:,} nodes",
                flush=True,
            )
        page.close()
    server_mb, heap_mb = zip(*sizes_mb[-3:], strict=True)
    for title, sizes in (
        ("The server's memory after 4, 5 and 6 minutes", (f"{mb:.0f}" for mb in server_mb)),
        ("The page's JavaScript heap, likewise", (f"{mb:.2f}" for mb in heap_mb)),
    ):
        TABLE.write(title, f"{', '.join(sizes)} MB", publish=minutes == MINUTES)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=MINUTES, help="of the memory test")
    parser.add_argument("--only", choices=("speed", "memory", "cycles"))
    options = parser.parse_args()
    with sync_playwright() as playwright:
        terms = {"executable_path": shutil.which("chromium"), "args": BROWSER_FLAGS}
        browser = playwright.chromium.launch(**terms)
        if options.only != "cycles":
            with flight() as (service, client), Console(service.endpoint) as console:
                settle(client)
                if options.only != "memory":
                    speed(browser, console, client)
                if options.only != "speed":
                    memory(browser, console, service.endpoint, options.minutes)
        if options.only in (None, "cycles"):
            cycles(browser)
        browser.close()


if __name__ == "__main__":
    main()
