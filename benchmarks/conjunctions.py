"""Measures the figures of docs/collision-probability.md and docs/conjunctions.md.

python -m benchmarks.conjunctions assess FOLDER   # NASA CARA's messages, with their expected.csv
python -m benchmarks.conjunctions avoid FOLDER
python -m benchmarks.conjunctions ground-track [--days N] [--events N]
python -m benchmarks.conjunctions pending [--events N]
"""

import csv
import math
import time
from datetime import timedelta
from pathlib import Path

import numpy as np
import typer
from scipy.optimize import brentq

from benchmarks.cells import share, spread
from benchmarks.manual import Table
from fsw.conjunction.encounter import encounter_of
from fsw.conjunction.probability import assess as assess_encounter
from fsw.core import FlightCore, warm_up
from fsw.planning.planner import Planner
from groundsim.hardware.screening_service import ScreeningService
from groundsim.run import FlightProcess, fly
from groundsim.run.simulation import Simulation
from groundsim.scenario import Scenario, load_scenario, parse_scenario
from groundsim.scenario.flight import flight_configs
from groundsim.scenario.start import first_bodies, world_of
from groundsim.scoring.collision import closest_pass, error_root, state_of
from interfaces.astro.frames import rtn_basis
from interfaces.config.environment import DEFAULT_EPOCH
from interfaces.ephemeris.conjunction import read_conjunction
from interfaces.ephemeris.timescales import datetime_of
from interfaces.timebase import to_ns
from interfaces.wording import percent

ASSESSED = Table("probability", "Messages", "Count", "Reliable", "`fsw conjunction`", "The judge")
AVOIDED = Table("real-avoidances", "Messages", "Under 1e-5", "Δv, mm/s", "Over the least")
TRACK = Table("track-conjunctions", "Objects", "Over 1e-5", "Δv, m/s", "Burns", "In the band")
PENDING = Table("pending-conjunctions", "Held", "Median", "Longest", "Longest while they arrive")
DAY_S = 86400.0
THRUSTER = {"thrust_n": 1, "isp_s": 220}
NOISE = {"position_m": 2.0, "velocity_m_s": 0.005}
# NASA's Monte Carlo for three messages that expected.csv lacks, by how their files' names start.
FAR_MEETINGS = {
    "000032060_conj_000050346": 7.518e-5,
    "000043613_conj_000048526": 3.247e-6,
    "000043613_conj_000050564": 3.304e-6,
}

app = typer.Typer(add_completion=False)


def published(folder: Path) -> list[dict[str, str]]:
    with (folder / "expected.csv").open() as file:
        return [row for row in csv.DictReader(file) if row["kind"] == "real"]


@app.command()
def assess(folder: Path) -> None:
    """Each real message against NASA's Monte Carlo, and its two-dimensional figure if valid."""
    rows = {folder / row["file"]: row for row in published(folder)}
    sampled = {path: float(row["pc_monte_carlo_published"]) for path, row in rows.items()}
    sampled |= {path: p for name, p in FAR_MEETINGS.items() for path in folder.glob(f"{name}*.cdm")}
    groups: dict[str, list[tuple[bool, float, float, float]]] = {}
    for path, expected in sampled.items():
        message = read_conjunction(path).to_action(DEFAULT_EPOCH)
        found = assess_encounter(encounter_of(message)[0])
        objects = message.primary, message.secondary
        judged = closest_pass(*map(state_of, objects), *map(error_root, objects))
        own, judges = found.probability, judged.probability(message.radius_m)
        print(f"{objects[0].label:19}{objects[1].label:20}{own:.3e} {found.method}")
        if path not in rows:
            group, plain = "The likeliest meeting is 20 to 30 s from the stated one", math.nan
        elif rows[path]["pc2d_valid"] == "yes":
            group, plain = "The two-dimensional method holds", float(rows[path]["pc2d_published"])
        else:
            group, plain = "It does not hold", math.nan
        errors = own / plain - 1, own / expected - 1, judges / expected - 1
        groups.setdefault(group, []).append((found.is_reliable, *errors))
    for group, figures in groups.items():
        plain, own, judges = np.abs(figures)[:, 1:].max(axis=0)
        ours = share(own) + ("" if math.isnan(plain) else f"; {plain:.0e} from NASA's 2-D value")
        ASSESSED.write(group, len(figures), sum(row[0] for row in figures), ours, share(judges))


@app.command()
def avoid(
    folder: Path,
    limit: float = 1e-5,
    thrust_error: float = 0.02,
    only: str = "",
    real: bool = False,
) -> None:
    """Fly each real message above 1e-4 from a day before, beside the least Δv that would do."""
    found = []
    with FlightProcess() as process:
        for seed, row in enumerate(published(folder)):
            if float(row["pc_monte_carlo_published"]) < 1e-4 or only not in row["file"]:
                continue
            path = folder / row["file"]
            craft = {
                "name": "sat",
                "mass_kg": 500,
                "drag_area_m2": 4 * real,
                "srp_area_m2": 0,
                "orbit": {"file": str(path)},
                "thruster": THRUSTER,
                "limits": {"max_collision_probability": limit},
                "errors": {"thrust_sigma": thrust_error, "pointing_sigma_deg": 0.5},
            }
            scenario = parse_scenario(
                {
                    "epoch": datetime_of(read_conjunction(path).closest_ns) - timedelta(days=1),
                    "duration_s": DAY_S + 600,
                    "seed": seed,
                    "environment": {"preset": "real"} if real else {"gravity_degree": 6},
                    "navigation": {"preset": "gnss"} if real else NOISE,
                    "spacecraft": [craft],
                    "conjunction": [{"spacecraft": "sat", "file": str(path), "at_s": 600}],
                }
            )
            results = fly(scenario, process=process)
            (score,), spent = results.summary.conjunctions, results.summary.spacecraft["sat"]
            least_m_s, lead_s = least_burn(scenario, limit)
            leads = " ".join(f"{(DAY_S - burn.start_s) / 3600:.1f}" for burn in results.burns)
            print(
                f"{row['primary']:12}{row['secondary']:20}{score.before.probability:.1e} to"
                f" {score.after.probability:.1e}: {1e3 * spent.dv_m_s:6.2f} mm/s at {leads} h;"
                f" least {1e3 * least_m_s:6.2f} at {lead_s / 3600:4.1f} h;"
                f" {spent.dv_m_s / least_m_s:.3f}",
                flush=True,
            )
            found.append((score.after.probability <= limit, spent.dv_m_s, least_m_s))
    cleared, spent_m_s, least_m_s = np.transpose(found)
    AVOIDED.write(
        "Real, above 1e-4",
        f"{cleared.sum():.0f} of {len(found)}",
        spread(1e3 * spent_m_s, ".1f"),
        spread(spent_m_s / least_m_s, ".2f"),
        publish=(limit, thrust_error, only, real) == (1e-5, 0.02, "", False),
    )


def least_burn(scenario: Scenario, limit: float) -> tuple[float, float]:
    """The least impulse of any direction and time after the message, and its lead time.

    It is exact and has no margin. It uses the truth's forces and the judge's probability.
    """
    table, body = scenario.conjunctions[0], first_bodies(scenario)[0]
    message, world = table.message, world_of(scenario)
    assert message
    closest_s = message.closest_ns / 1e9
    times_s = np.append(np.arange(table.at_s, closest_s - 60, 60.0), closest_s)
    steps = np.repeat([1.0, 1e-3], 3)
    path, *others = (
        world.coast(body._replace(state=body.state + nudge), 0.0, times_s)
        for nudge in (np.zeros(6), *np.diag(steps), *-np.diag(steps))
    )
    transitions = (np.array(others[:6]) - others[6:]).transpose(1, 2, 0) / (2 * steps)
    kicks = np.linalg.inv(transitions[:-1])[..., 3:] @ rtn_basis(path[:-1]).swapaxes(1, 2)

    other, roots = (
        state_of(message.secondary),
        map(error_root, (message.primary, message.secondary)),
    )
    own_root, other_root = roots
    found, *nudged = (
        closest_pass(path[-1] + nudge, other, own_root, other_root)
        for nudge in (np.zeros(6), *np.diag(steps))
    )
    shifts = np.array([each.miss_m - found.miss_m for each in nudged]).T / steps
    effects = shifts @ transitions[-1] @ kicks

    def edge_m(angle_rad: float) -> np.ndarray:
        ray_m = np.linalg.cholesky(found.covariance_m2) @ [math.cos(angle_rad), math.sin(angle_rad)]
        return ray_m * brentq(
            lambda k: found._replace(miss_m=k * ray_m).probability(message.radius_m) - limit,
            0.0,
            100.0,
            rtol=1e-5,
        )

    half_m = np.array([edge_m(angle_rad) for angle_rad in np.radians(np.arange(180))])
    moves_m = np.vstack([half_m, -half_m]) - found.miss_m
    sizes_m_s = np.linalg.norm(np.linalg.pinv(effects) @ moves_m.T, axis=1).min(axis=1)
    return float(sizes_m_s.min()), closest_s - times_s[sizes_m_s.argmin()]


def objects(count: int, first_s: float, last_s: float, warning_s: float, miss_m: float) -> list:
    """Evenly spread conjunctions, of random geometry."""
    draws, tables = np.random.default_rng(1), []
    for closest_s in np.linspace(first_s, last_s, count) + draws.uniform(0, 3000, count):
        terms = {
            "closest_s": float(closest_s),
            "miss_m": (miss_m * draws.normal(size=2) * (1, 10)).tolist(),
            "crossing_deg": draws.uniform(10, 170) * draws.choice([-1.0, 1.0]).item(),
        }
        at_s = max(float(closest_s - warning_s), 600.0)
        tables.append({"spacecraft": "sat", "at_s": at_s, "object": terms})
    return tables


@app.command()
def ground_track(days: float = 365, events: int = 30, baseline: bool = True) -> None:
    """The bundled `ground-track` through conjunctions that would be hits, and without them."""
    keys = {
        "duration_s": days * DAY_S,
        "spacecraft.0.name": "sat",
        "goal.0.spacecraft": "sat",
        "spacecraft.0.limits.max_collision_probability": 1e-5,
    }
    threats = objects(events, 8 * DAY_S, (days - 1) * DAY_S, 3 * DAY_S, 5.0)
    with FlightProcess() as process:
        for conjunctions in [threats, *[[]] * baseline]:
            scenario = load_scenario("ground-track", keys | {"conjunction": conjunctions})
            summary = fly(scenario, process=process).summary
            (goal,), scores = summary.goals, summary.conjunctions
            TRACK.write(
                len(conjunctions),
                sum(bool(score.breach) for score in scores),
                f"{goal.dv_m_s:.2f}",
                summary.spacecraft["sat"].burns,
                percent(goal.time_in_tolerance or 0),
                publish=(days, events) == (365, 30),
            )


def screened(scenario: Scenario, count: int) -> list:
    """A week's messages at once, with misses of about 1 km in height and 10 km sideways."""
    tables = objects(count, 0.5 * DAY_S, 7 * DAY_S, 8 * DAY_S, 1000.0)
    for table in tables:
        table["object"]["every_s"] = 8 * DAY_S
    times_ns = sorted(to_ns(table["object"]["closest_s"]) for table in tables) or [1]
    path = world_of(scenario).coast(first_bodies(scenario)[0], 0.0, np.divide(times_ns, 1e9))
    service = ScreeningService(parse_scenario(scenario.to_data() | {"conjunction": tables}))
    service.coasted = lambda name, from_ns, time_ns, truth: path[times_ns.index(time_ns)]
    return [
        {"spacecraft": "sat", "at_s": 600, "message": sent.action.model_dump()}
        for _, sent in service.due(to_ns(600), None)
    ]


class Timed(Planner):
    def __init__(self) -> None:
        super().__init__()
        self.times_s: list[float] = []

    def take(self, name, job, now_ns):
        start_s = time.process_time()
        result = super().take(name, job, now_ns)
        self.times_s.append(time.process_time() - start_s)
        return result


@app.command()
def pending(events: int = 1000, cycles: int = 2000) -> None:
    """The processor time of a cycle, less its planning jobs, with so many conjunctions held."""
    craft = {
        "name": "sat",
        "mass_kg": 500,
        "thruster": THRUSTER,
        "orbit": {"a_km": 7078, "i_deg": 98},
    }
    for count in (0, events):
        keys = {"environment": {"gravity_degree": 6}, "navigation": NOISE, "spacecraft": [craft]}
        keys |= {"duration_s": 10 * cycles}
        scenario = parse_scenario(keys | {"conjunction": screened(parse_scenario(keys), count)})
        (config,), simulation, planner = flight_configs(scenario), Simulation(scenario), Timed()
        warm_up(config)
        core, times_s = FlightCore(config, planner), []
        while not simulation.is_over:
            cycle = simulation.inputs()
            start_s = time.process_time() - sum(planner.times_s)
            reply = core.step(cycle)
            times_s.append(time.process_time() - sum(planner.times_s) - start_s)
            simulation.settle(reply.time_ns)
            simulation.obey(reply, reply.time_ns)
        taking_ms, later_ms = np.split(1e3 * np.array(times_s), [100])
        PENDING.write(
            f"{count:,}",
            f"{np.median(later_ms):.2f} ms",
            f"{later_ms.max():.1f} ms",
            f"{taking_ms.max():.0f} ms" if count else "",
            publish=(events, cycles) == (1000, 2000),
        )


if __name__ == "__main__":
    app()
