"""How long a body was away from its own pointing, and whether it was pointed when it fired."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

import numpy as np

from groundsim.hardware.feed_system import true_nozzle
from groundsim.hardware.vehicle_limits import Breach
from groundsim.scenario.model import Scenario
from groundsim.scenario.telecommands import LimitHistory
from groundsim.truth.attitude import IDENTITY, NADIR, AttitudeLeg, inverse, product
from groundsim.truth.fleet import ATTITUDE
from groundsim.truth.history import History
from interfaces.astro.arrays import Array
from interfaces.config.body import RigidBody
from interfaces.messages.thrusters import Fire
from interfaces.timebase import to_ns, to_s

DAY_S = 86400.0
_ROUNDING = 1e-6
_CYCLES_TO_STOP = 3  # The one in which pointing is lost, one to confirm it, and one for the order.
_TOLERANCES = 2.0  # One for the attitude, and one for what the flight side cannot know of it.
_MOST_SAMPLES = 4096  # Of one burn.


class OffPointing:
    """The time that a body has spent more than its tolerance away from its own pointing.

    One that should follow the Sun, and is held in the orbital frame, is away throughout.
    """

    def __init__(self, body: RigidBody, legs: Sequence[AttitudeLeg], end_ns: int) -> None:
        ends_ns = [*(leg.start_ns for leg in legs[1:]), end_ns]
        spans_s = [
            span_s
            for leg, last_ns in zip(legs, ends_ns, strict=False)
            for span_s in _spans_away_s(body, leg, to_s(min(last_ns, end_ns)))
            if span_s[1] > span_s[0]
        ]
        self.spans_s = np.array(spans_s).reshape(-1, 2)
        lengths_s = np.diff(self.spans_s) * [0, 1]
        self._edges_s, self._totals_s = np.r_[0, self.spans_s.flat], np.r_[0, lengths_s.cumsum()]

    @property
    def departures(self) -> int:
        """How often it left its pointing."""
        gaps_s = self.spans_s[1:, 0] - self.spans_s[:-1, 1]
        return int((gaps_s > _ROUNDING).sum()) + bool(len(self.spans_s))

    def share_of_day(self, times_s: Array) -> Array:
        """In the 24 hours up to each time."""
        now_s, before_s = np.interp([times_s, times_s - DAY_S], self._edges_s, self._totals_s)
        return np.asarray(now_s - before_s) / DAY_S

    def worst(self, first_s: float = 0.0, last_s: float = math.inf) -> tuple[float, float]:
        """The largest share of a day that lies between these times, and when that day ended."""
        # The share can only stop rising where a span ends, or where one began a day before.
        times_s = np.unique(np.r_[0, self.spans_s[:, 1], self.spans_s[:, 0] + DAY_S])
        times_s = np.clip(times_s, first_s, max(min(last_s, self._edges_s[-1]), first_s))
        starts_s = np.maximum(times_s - DAY_S, first_s)
        now_s, before_s = np.interp([times_s, starts_s], self._edges_s, self._totals_s)
        worst = int(np.argmax(now_s - before_s))
        return float(now_s[worst] - before_s[worst]) / DAY_S, float(times_s[worst])


def _spans_away_s(body: RigidBody, leg: AttitudeLeg, last_s: float) -> list[tuple[float, float]]:
    """Turning steadily by 2φ, the cosine of half its angle from home is w cos φ + b sin φ."""
    first_s, is_sun = to_s(leg.start_ns), body.pointing == "sun"
    w, *vector = product(inverse(IDENTITY if is_sun else NADIR), leg.quaternion)
    rate_rad_s, least = math.hypot(*leg.rate_rad_s), math.cos(math.radians(body.tolerance_deg) / 2)
    b = -sum(v * r for v, r in zip(vector, leg.rate_rad_s, strict=True)) / (rate_rad_s or 1.0)
    if leg.follows_sun != is_sun or math.hypot(w, b) < least:
        return [(first_s, last_s)]
    if not rate_rad_s:
        return []
    # A leg turns by half a revolution at most, so it passes home only once.
    nearest_rad = (math.atan2(b, w) + math.pi / 4) % math.pi - math.pi / 4
    width_rad = math.acos(least / math.hypot(w, b))
    comes_s, goes_s = (first_s + 2 * (nearest_rad + k * width_rad) / rate_rad_s for k in (-1, 1))
    return [(first_s, min(comes_s, last_s)), (max(goes_s, first_s), last_s)]


def too_long_off(away: OffPointing, in_force: LimitHistory) -> Iterator[Breach]:
    """A limit answers for the time away since it came into force."""
    for limit, group in groupby(in_force.spans(), key=lambda span: span[2].max_off_pointing):
        spans = list(group)
        share, time_s = away.worst(to_s(spans[0][0]), to_s(spans[-1][1]))
        if share > limit + _ROUNDING:
            text = f"spent {100 * share:.3g} % of a day off its pointing, over {100 * limit:g} %"
            yield "off-pointing", time_s, text


def fired_astray(
    scenario: Scenario,
    index: int,
    history: History,
    orders: Mapping[tuple[str, int], tuple[int, Fire]],
) -> Iterator[Breach]:
    """Burns that went on with the nozzle turned from the order, when there was time to stop them.

    The order may be for the nozzle as described or as it truly is, since that can be learnt.
    """
    craft = scenario.spacecraft[index]
    if not (craft.body and craft.thruster and craft.thruster.body_directions):
        return
    from scipy.spatial.transform import Rotation  # Only such vehicles pay for this import.

    grace_ns = _CYCLES_TO_STOP * scenario.cycle_ns + to_ns(craft.errors.delay_s)
    cuts = [
        f for f in scenario.faults if f.kind in ("link-loss", "restart") and f.strikes(craft.name)
    ]
    for number, group in groupby(history.burns[index], key=lambda segment: segment.order):
        if (craft.name, number) not in orders:
            continue
        segments, (_, order) = list(group), orders[craft.name, number]
        first_ns = segments[0].start_ns
        last_ns = min(segments[-1].end_ns, order.start_ns + order.duration_ns)  # Not a leak.
        step_ns = max(scenario.cycle_ns // 2, (last_ns - first_ns) // _MOST_SAMPLES, 1)
        before_ns = np.arange(first_ns, max(first_ns - grace_ns - step_ns, -1), -step_ns)[:0:-1]
        times_ns = np.r_[before_ns, np.arange(first_ns, last_ns, step_ns)]
        if not len(times_ns):
            continue
        attitudes = history.states(index, times_ns, with_attitude=True)[:, ATTITUDE]
        to_rtn = Rotation.from_quat(np.roll(attitudes, -1, axis=1)).as_matrix()
        described = np.array(craft.thruster.body_directions[order.nozzle])
        nozzles = [
            described / np.linalg.norm(described),
            true_nozzle(craft, scenario.seed, described),
        ]
        cosines = nozzles @ to_rtn.mT @ order.force_rtn_n / math.hypot(*order.force_rtn_n)
        off_deg = np.degrees(np.arccos(np.clip(cosines.max(axis=1), -1, 1)))
        is_blameless = off_deg <= _TOLERANCES * craft.body.tolerance_deg
        for cut in cuts:
            end_ns = cut.end_ns if cut.duration_s or cut.kind == "link-loss" else cut.start_ns
            is_blameless |= (cut.start_ns <= times_ns) & (times_ns <= end_ns)
        since_ns = times_ns - np.maximum.accumulate(np.where(is_blameless, times_ns, -grace_ns - 1))
        if (is_astray := (since_ns > grace_ns) & (times_ns >= first_ns)).any():
            first = is_astray.argmax()
            text = f"fired with its thruster {off_deg[first]:.3g}° from the direction ordered"
            yield "not-pointed", to_s(int(times_ns[first])), text
