"""A run from start to finish: processes, loop, scoring and files."""

import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, nullcontext
from os import PathLike
from pathlib import Path

from groundsim.errors import RunError
from groundsim.results import Results, folder
from groundsim.results.burns import rows_of
from groundsim.results.columns import BurnRow
from groundsim.results.kept import KeptEstimates
from groundsim.results.writer import ResultWriter
from groundsim.run import loops
from groundsim.run.flight_side import FlightSide
from groundsim.run.peer import LinkOptions, Peer, check_service
from groundsim.run.process import FlightFiles, FlightProcess
from groundsim.run.simulation import Simulation
from groundsim.run.spare import borrowed_process
from groundsim.scenario import Scenario, Source, load
from groundsim.scenario.areas import require_areas
from groundsim.scenario.checks import BUILT_IN_LAWS
from groundsim.scenario.flight import flight_configs
from groundsim.scoring.log import FlightLog
from groundsim.scoring.score import score
from groundsim.scoring.summary import SpacecraftScore, Summary
from interfaces.files import InputError
from interfaces.link import ClientKeys
from interfaces.messages.cycles import Reply
from interfaces.timebase import NEVER_NS, to_s
from interfaces.wording import date

RATES = 1e-3, 1e6
_FORCES_UNKNOWN = "the forces of the running service's own configuration"


def fly(
    scenario: Source,
    out: str | PathLike[str] | None = None,
    *,
    report: bool = False,
    batch: bool = True,
    realtime_rate: float | None = None,
    connect: str | None = None,
    keys: ClientKeys | None = None,
    process: FlightProcess | None = None,
    timeout_s: float = 300.0,
    progress: Callable[[float], None] | None = None,
    warnings: Sequence[str] = (),
    keep_estimates: bool = True,
    on_start: Callable[[str], None] | None = None,
    pace: float | None = None,
) -> Results:
    """Fly a scenario in closed loop. It is whatever `load` takes.

    The result folder is written to `out`, with `report.html` if `report` is set. With no folder
    the estimates stay in memory, at 270 bytes a row, unless `keep_estimates` is False.

    The flight service is the one at `connect`, with this client's `keys`, or else a process that
    stays warm from call to call. `batch`, `realtime_rate` and `timeout_s` are the options of
    `groundsim run`. `progress` is told the mission time in s. `process`, `warnings`,
    `on_start` and `pace` are internal.

    Raises `InputError` for bad input. If the run breaks it raises `RunError`, after the files have
    been written as far as it got.
    """
    if not isinstance(out, str | PathLike | None):
        raise InputError("`out` is the result folder; to change keys, fly(load(scenario, {...}))")
    options = LinkOptions(connect, keys, realtime_rate, timeout_s, on_start, pace)
    path = None if out is None else Path(out)
    with nullcontext(process) if process or connect else borrowed_process() as warm:
        if warm and warm is not process and not warm.is_alive():
            warm.preload()  # It loads, or compiles, while this process does.
        loaded = load(scenario)
        if warm is not process and any(goal.law not in BUILT_IN_LAWS for goal in loaded.goals):
            warm = None  # The user may have edited that law since a warm process imported it.
        results = _fly(loaded, path, options, warm, batch, progress, warnings, keep_estimates)
    if path and report:
        from groundsim.report import write_report

        write_report(path)
    if failure := results.summary.failure:
        raise RunError(failure + (f"; the results so far are in {path}" if path else ""))
    return results


def _fly(
    scenario: Scenario,
    path: Path | None,
    options: LinkOptions,
    process: FlightProcess | None,
    batch: bool,
    progress: Callable[[float], None] | None,
    warnings: Sequence[str],
    keep_estimates: bool,
) -> Results:
    """A run that broke has results too, with its failure."""
    connect, realtime_rate = options.connect, options.realtime_rate
    require_areas(scenario, scenario.name)
    _check(scenario, options)
    if realtime_rate and not connect:
        scenario = _with_time_to_plan(scenario, realtime_rate)
    if path:
        folder.prepare(path, scenario)
    simulation, log = Simulation(scenario), FlightLog()

    with ExitStack() as files:
        writer = files.enter_context(ResultWriter(path, scenario.names)) if path else None
        kept = KeptEstimates() if keep_estimates and not path else None
        estimates = writer or kept

        def listen(reply: Reply) -> None:
            if simulation.reentries_ns:
                reply = _while_in_orbit(reply, simulation.reentries_ns)
            log.add(reply)
            if estimates and reply.telemetry:
                estimates.add_estimates(reply.telemetry)
            if progress:
                progress(to_s(reply.time_ns))

        stop: BaseException | None = None
        flight: FlightSide | None = None
        try:
            with ExitStack() as processes:
                flight = _start(scenario, path, process, options, processes)
                if realtime_rate:
                    loops.real_time(simulation, flight, listen, realtime_rate)
                    log.health += filter(None, (peer.health() for peer in flight.peers))
                else:
                    most = loops.longest_coast(scenario) if batch else 1
                    loops.lock_step(simulation, flight, listen, most, options.pace)
        except (Exception, KeyboardInterrupt) as error:
            if flight is None:
                raise
            stop = _unwrapped(error)

        history = simulation.history()
        burns, flown_s = rows_of(scenario, history.burns), to_s(history.end_ns)
        failure = f"at {date(scenario.epoch, flown_s)}, {_cause(stop)}" if stop else None
        try:
            if writer:  # First, because scoring takes long and may be stopped.
                writer.write_log(burns, log)
                writer.write_attitudes(history.legs)
            summary = score(scenario, history, log, failure, writer.add_truth if writer else None)
            if connect and summary.forces:
                forces = summary.forces.model_copy(update={"flight": _FORCES_UNKNOWN})
                summary = summary.model_copy(update={"forces": forces})
        except (Exception, KeyboardInterrupt) as error:
            stop = _unwrapped(error)
            failure = "; ".join(filter(None, (failure, f"while it was scored, {_cause(stop)}")))
            summary = _unscored(scenario, flown_s, burns, log, failure)
        summary = summary.model_copy(update={"warnings": (*summary.warnings, *warnings)})
        results = Results(scenario, summary, burns, log, path, kept, history.legs)
        if writer:
            writer.finish(summary)

    if stop and not isinstance(stop, RunError):
        raise stop
    return results


def _while_in_orbit(reply: Reply, reentries_ns: Mapping[str, int]) -> Reply:
    """Without what the flight side goes on saying of spacecraft that are down."""
    reports = {
        key: tuple(
            each
            for each in getattr(reply, key)
            if each.time_ns <= reentries_ns.get(each.spacecraft, NEVER_NS)
        )
        for key in ("events", "plans", "goals", "telemetry")
    }
    flying = (name for name in reply.modes if reply.time_ns <= reentries_ns.get(name, NEVER_NS))
    return reply.model_copy(update=reports | {"modes": {n: reply.modes[n] for n in flying}})


def _unwrapped(error: BaseException) -> BaseException:
    """Pydantic turns a Ctrl-C into an error of its own, if it is building a validator just then."""
    return KeyboardInterrupt() if str(error).endswith("KeyboardInterrupt: ") else error


def _cause(stop: BaseException) -> str:
    return "it was interrupted" if isinstance(stop, KeyboardInterrupt) else str(stop)


def _unscored(
    scenario: Scenario, flown_s: float, burns: list[BurnRow], log: FlightLog, failure: str
) -> Summary:
    """What is known of a run without going through its truth again."""
    modes = {change.spacecraft: change.mode for change in log.modes}
    fleet = {}
    for name in scenario.names:
        own = [burn for burn in burns if burn.spacecraft == name]
        fleet[name] = SpacecraftScore(
            dv_m_s=sum(burn.dv_m_s for burn in own),
            propellant_kg=sum(burn.propellant_kg for burn in own),
            burns=len({burn.order for burn in own}),
            mode=modes.get(name, "standby"),
        )
    return Summary(
        name=scenario.name,
        seed=scenario.seed,
        passed=False,
        failure=failure,
        problems=(f"The run has no verdict: {failure}.",),
        flown_s=flown_s,
        goals=(),
        spacecraft=fleet,
    )


def _with_time_to_plan(scenario: Scenario, rate: float) -> Scenario:
    """Give planning half a wall second, up to ten minutes of mission, or every plan is late."""
    if "planning_s" in scenario.flight.model_fields_set:
        return scenario
    planning_s = max(scenario.flight.planning_s, min(0.5 * rate, 600.0))
    flight = scenario.flight.model_copy(update={"planning_s": planning_s})
    return scenario.model_copy(update={"flight": flight})


def _check(scenario: Scenario, options: LinkOptions) -> None:
    if options.realtime_rate is not None and not RATES[0] <= options.realtime_rate <= RATES[1]:
        raise InputError(f"the real-time rate must be from {RATES[0]:g} to {RATES[1]:g}")
    if not options.timeout_s > 0:
        raise InputError("the timeout must be above 0 s")
    if options.connect is None:
        return
    if scenario.flight.processes == "each":
        raise InputError('flight.processes: "each" starts its own processes; drop it or --connect')
    for index, fault in enumerate(scenario.faults):
        if fault.kind == "restart":
            raise InputError(
                f"fault[{index}]: a restart needs its own process; drop it or --connect"
            )
    check_service(flight_configs(scenario)[0], options)


def _start(
    scenario: Scenario,
    out: Path | None,
    warm: FlightProcess | None,
    options: LinkOptions,
    stack: ExitStack,
) -> FlightSide:
    scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="groundsim-")))
    restarts = any(fault.kind == "restart" for fault in scenario.faults)
    peers = []
    for index, config in enumerate(flight_configs(scenario)):
        config_path, recording = folder.process_files(out or scratch, index)
        config_path.write_text(folder.config_text(config), encoding="utf-8")
        checkpoint = scratch / f"checkpoint-{index}" if restarts else None
        files = FlightFiles(config_path, recording if out else None, checkpoint)
        process = None
        if options.connect is None:
            process = warm if warm and index == 0 else stack.enter_context(FlightProcess())
        peers.append(Peer(config, files, process, options))
        stack.callback(peers[-1].close)
    for peer in peers:
        peer.connect()
    return FlightSide(peers, scenario.cycle_ns, bool(options.realtime_rate))
