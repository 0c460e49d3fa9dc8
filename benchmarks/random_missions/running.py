"""Flies missions, and says how each went."""

import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Literal, NamedTuple

import tomli_w

from benchmarks.random_missions.drawing import Draw, drawn
from benchmarks.random_missions.sizing import MOST_OVER_COST
from groundsim.errors import RunError
from groundsim.run import FlightProcess, fly
from groundsim.scenario import parse_scenario
from interfaces.files import InputError
from interfaces.timebase import to_s

# These tell an operator that the job is not being done. A fault's own event does not.
_ALARMS = (
    "goal-refused",
    "goal-missed",
    "goal-at-risk",
    "tolerance-too-tight",
    "avoidance-failed",
    "safe-mode",
)


class Flown(NamedTuple):
    outcome: Literal["pass", "alarmed", "silent"]
    features: tuple[str, ...]
    dv_over_cost: float | None  # None unless the run passed.
    text: str


def flown(draw: Draw, process: FlightProcess, limit_s: float = 3600.0) -> Flown:
    """A flight that takes over `limit_s` of wall time, once it has started, is stopped."""
    clock_s: list[float] = []

    def watch(time_s: float) -> None:
        clock_s.append(time.monotonic())
        if clock_s[-1] - clock_s[0] > limit_s:
            raise RunError(f"it took {limit_s:g} s to fly the first {time_s:.0f} s")

    try:
        results = fly(
            parse_scenario(draw.tables), process=process, progress=watch, timeout_s=limit_s
        )
    except (InputError, RunError) as error:
        process.kill()
        return Flown("silent", draw.features, None, f"the run broke: {error}")
    dv_m_s = sum(craft.dv_m_s for craft in results.spacecraft.values())
    cost_m_s = draw.cost.total_m_s(results)
    ratio = dv_m_s / cost_m_s if results.passed else None
    text = "; ".join([f"{dv_m_s:.3f} m/s for a cost of {cost_m_s:.3f}", *results.summary.problems])
    if ratio is not None and ratio <= MOST_OVER_COST:
        return Flown("pass", draw.features, ratio, text)
    for event in results.events:
        if event.name in _ALARMS and event.severity != "info":
            alarm = f"{event.name} at {to_s(event.time_ns):.0f} s: {event.text}"
            return Flown("alarmed", draw.features, ratio, f"{text}; {alarm}")
    return Flown("silent", draw.features, ratio, text)


def fly_seeds(
    seeds: Iterable[int],
    folder: Path | None,
    limit_s: float,
    is_verbose: bool,
    draw_of: Callable[[int], Draw] = drawn,
) -> list[Flown]:
    """Prints each mission that does not pass, and writes it to `folder`. Ctrl-C ends it early."""
    found = []
    with FlightProcess() as process, suppress(KeyboardInterrupt):
        for seed in seeds:
            start_s = time.perf_counter()
            found.append(result := flown(draw := draw_of(seed), process, limit_s))
            line = f"seed {seed} {result.outcome}: {result.text} [{', '.join(draw.features)}]"
            if is_verbose:
                print(f"{line} in {time.perf_counter() - start_s:.1f} s", flush=True)
            elif result.outcome != "pass":
                print(line, flush=True)
            if result.outcome != "pass" and folder:
                text = f"# {' '.join(line.split())}\n{tomli_w.dumps(draw.tables)}"
                (folder / f"{seed}.toml").write_text(text, encoding="utf-8")
    return found
