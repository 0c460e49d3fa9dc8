"""The probability of collision, against closed forms, quadrature and Monte Carlo."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from fsw.conjunction.encounter import Body, Encounter, encounter_of
from fsw.conjunction.margin import Sieve, worst_probability
from fsw.conjunction.plane import EncounterPlane
from fsw.conjunction.probability import assess
from fsw.conjunction.trade_space import options
from fsw.dynamics.onboard import onboard_model
from groundsim.scoring.collision import Pass
from interfaces.astro.frames import rtn_basis
from interfaces.config.environment import DEFAULT_EPOCH
from tests.support.conjunctions import OWN, crossing, judged, with_covariance
from tests.support.situations import TWO_BODY, craft

RATE_RAD_S = np.linalg.norm(OWN[3:]) / np.linalg.norm(OWN[:3])
both_sides = pytest.mark.parametrize("plane", [EncounterPlane, Pass], ids=["flight", "judge"])


def assessed(message):
    return assess(encounter_of(message)[0])


@both_sides
@pytest.mark.parametrize(("miss_m", "sigma_m"), [(0, 100), (300, 100), (9, 0.5), (12, 1), (60, 10)])
def test_a_round_gaussian_gives_the_noncentral_chi_square(plane, miss_m, sigma_m):
    found = plane(miss_m * np.array([0.6, 0.8]), sigma_m**2 * np.eye(2)).probability(10.0)
    assert found == pytest.approx(
        stats.ncx2.cdf(100 / sigma_m**2, 2, (miss_m / sigma_m) ** 2), 1e-4
    )


@both_sides
def test_a_long_slanted_gaussian_agrees_with_adaptive_quadrature(plane):
    miss_m, covariance_m2 = np.array([250.0, 30.0]), np.array([[9e4, 5e3], [5e3, 400.0]])
    density = stats.multivariate_normal(miss_m, covariance_m2).pdf
    expected, _ = integrate.dblquad(
        lambda r, angle: r * density([r * math.cos(angle), r * math.sin(angle)]), 0, math.tau, 0, 15
    )
    assert plane(miss_m, covariance_m2).probability(15.0) == pytest.approx(expected, 1e-6)


def test_a_fast_encounter_is_projected_onto_its_plane():
    """The part of the miss along the relative velocity only changes the time."""
    message = crossing(miss_rtn_m=(30, -500, 500), sigmas_m=(40, 40, 40), own_sigmas_m=(30, 30, 30))
    found = assessed(message)
    assert (found.method, found.is_reliable) == ("two-dimensional", True)
    assert found.probability == pytest.approx(stats.ncx2.cdf(0.04, 2, 0.36), 1e-5)


def test_a_long_uncertainty_bends_with_the_orbit():
    """30 km along the track, the orbit is 64 m below its tangent, and so is the spacecraft."""
    other = rtn_basis(OWN).T @ (0, 0, 1) * np.linalg.norm(OWN[3:])
    angle_rad = 30e3 / np.linalg.norm(OWN[:3])
    ahead_m = np.linalg.norm(OWN[:3]) * np.array([math.cos(angle_rad) - 1, math.sin(angle_rad), 0])
    message = crossing(miss_rtn_m=ahead_m, sigmas_m=(5, 5, 5), own_sigmas_m=(5, 30e3, 5))
    other = message.secondary.model_copy(update={"velocity_m_s": tuple(other)})
    found = assessed(message := message.model_copy(update={"secondary": other}))
    # The timing must be 1σ off, to within a window; each axis of the plane is a narrow slit.
    slit = integrate.quad(lambda up: stats.norm.pdf(up, 0, 50**0.5) * (100 - up**2) ** 0.5, -10, 10)
    expected = 2 * slit[0] * math.sqrt(2) * stats.norm.pdf(30e3, 0, 30e3)
    assert found.method == "curvilinear"
    assert found.two_dimensional < expected / 1000
    assert found.probability == pytest.approx(expected, 0.02)
    assert judged(message) == pytest.approx(expected, 0.02)


def test_a_slow_encounter_agrees_with_monte_carlo_on_hills_equations():
    start = np.array([20.0, 30.0, 0.0, 0.02, -0.05, 0.12])  # on the turning axes
    sigmas = np.array([15, 40, 10, 0.02, 0.01, 0.02])
    x, y, z, u, v, w = np.random.default_rng(1).normal(start, sigmas, (30_000, 6)).T
    n, least_m2 = RATE_RAD_S, np.inf
    for angle in np.linspace(-0.75, 0.75, 600) * math.pi:
        c, s = math.cos(angle), math.sin(angle)
        up = (4 - 3 * c) * x + s / n * u + 2 * (1 - c) / n * v
        ahead = 6 * (s - angle) * x + y - 2 * (1 - c) / n * u + (4 * s - 3 * angle) / n * v
        least_m2 = np.minimum(least_m2, up**2 + ahead**2 + (c * z + s / n * w) ** 2)
    inertial = np.eye(6)
    inertial[3, 1], inertial[4, 0] = -n, n
    other = OWN + ((inertial @ start).reshape(2, 3) @ rtn_basis(OWN)).ravel()
    bodies = Body(OWN, np.zeros((6, 6))), Body(other, inertial * sigmas**2 @ inertial.T)
    found = assess(Encounter(*bodies, 10.0))
    assert found.curved == pytest.approx(np.mean(least_m2 < 100), 0.1)


def test_objects_that_stay_together_have_no_reliable_figure():
    found = assessed(crossing(miss_rtn_m=(0, 15, 0), crossing_deg=0, sigmas_m=(10, 10, 10)))
    assert not found.is_reliable


def test_a_placeholder_covariance_is_not_reliable():
    assert "no estimate" in assessed(crossing(sigmas_m=[6.4e7] * 3)).doubt


@pytest.mark.parametrize("crossing_deg", [1, 30, 90])
@pytest.mark.parametrize("entry", ["CR_R", "CT_T", "CN_N", "CRDOT_RDOT", "CTDOT_TDOT"])
def test_a_placeholder_on_one_axis_still_has_a_worst_case(entry, crossing_deg):
    message = with_covariance(crossing(crossing_deg=crossing_deg), **{entry: 1e17})
    assert 0 <= worst_probability(encounter_of(message)[0], 10 * np.eye(6, 3)) <= 1


def test_rounding_in_a_covariance_is_repaired_with_a_warning():
    message = crossing()
    rounded = with_covariance(message, CRDOT_T=message.secondary.covariance_rtn[7] * 1.001)
    (warning,) = encounter_of(rounded)[1]
    assert "debris is not positive; it is repaired" in warning
    assert assessed(rounded).probability == pytest.approx(assessed(message).probability, 1e-6)


@pytest.mark.parametrize("entries", [{"CR_R": -225.0}, {"CT_R": 9e3}])
def test_a_covariance_that_is_far_from_positive_is_refused(entries):
    with pytest.raises(ValueError, match="the covariance of debris is not positive"):
        encounter_of(with_covariance(crossing(), **entries))


def test_each_offered_burn_reaches_the_limit_when_it_is_flown():
    message, model = crossing(), onboard_model(TWO_BODY, DEFAULT_EPOCH)
    encounter = encounter_of(message)[0]
    found = options(encounter, 1e-5, [encounter.period_s, 86400.0])
    assert found[0].dv_m_s < found[1].dv_m_s
    for option in found:
        then = model.path(craft("sat", OWN), [-option.lead_s])[0]
        then[3:] += np.array(option.dv_rtn_m_s) @ rtn_basis(then)
        own = model.path(craft("sat", then), [option.lead_s])[0]
        assert judged(message, own) == pytest.approx(0.95e-5, 0.08)


def test_the_worst_probability_takes_the_error_towards_the_object_and_not_past_it():
    encounter, upwards = encounter_of(crossing(miss_rtn_m=(60, 0, 0)))[0], np.zeros((6, 1))
    upwards[:3, 0] = rtn_basis(OWN)[0]
    for error_m, miss_m in ((20, 40), (-20, 40), (500, 0)):
        expected = assessed(crossing(miss_rtn_m=(miss_m, 0, 0))).probability
        assert worst_probability(encounter, error_m * upwards) == pytest.approx(expected, 0.01)


def test_the_sieve_drops_most_and_none_that_matters():
    draws, encounters = np.random.default_rng(2), []
    for _ in range(120):
        sigmas_m = 10 ** draws.uniform((0, 1, 0), (2, 4.3, 2))
        miss_m = draws.normal(size=3) * sigmas_m * 10 ** draws.uniform(0, 2)
        angle_deg = 10 ** draws.uniform(0, 2.25)
        encounters.append(encounter_of(crossing(OWN, 0, miss_m, angle_deg, sigmas_m))[0])
    kept = Sieve(encounters).may_matter(np.tile(OWN, (120, 1)), np.zeros(120))
    assert kept.sum() < 100
    assert (
        max(assess(e).probability for e, k in zip(encounters, kept, strict=True) if not k) < 1e-10
    )


def test_the_sieve_keeps_a_head_on_object_however_late_the_spacecraft_is():
    encounter = encounter_of(crossing(miss_rtn_m=(0, 0, 0), crossing_deg=180))[0]
    late = onboard_model(TWO_BODY, DEFAULT_EPOCH).path(craft("sat", OWN), [-100.0])
    assert assess(encounter.with_primary_at(late[0])).probability > 0.01
    assert Sieve([encounter]).may_matter(late, np.zeros(1))
