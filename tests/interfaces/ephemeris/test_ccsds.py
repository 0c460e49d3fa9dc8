from datetime import UTC, datetime, timedelta

import pytest

from interfaces.files import InputError
from tests.support.orbit_files import circle, read_ephemerides, read_orbit_file
from tests.support.samples import OPM, OPM_STATE, OPM_XML, oem

EPOCH = datetime(2024, 3, 5, 6, 7, 8, 250000, tzinfo=UTC)

# The sample under other labels, as Orekit 13.1 reads it. Its TEME stands on the 1980 nutation,
# which is 0.6 m from ours here. The ITRF values are astropy's, with the IERS tables.
OREKIT = [
    ("EME2000", "UTC", "06:07:08.250", 1e-3, (4100249.3948, -3200500.4456, 4700750.2245),
     (2125.000257, 6749.999759, 2742.500394)),
    ("TOD", "TAI", "06:06:31.250", 1e-3, (4093942.0208, -3222363.6524, 4691301.7486),
     (2167.742781, 6738.558406, 2737.179621)),
    ("TEME", "TT", "06:05:59.066", 0.6, (4093879.8698, -3222443.1585, 4691301.3735),
     (2167.874427, 6738.516343, 2737.178986)),
    ("ITRF2014", "GPS", "06:06:50.250", 0.05, (-4147938.973, -3123653.049, 4710593.889),
     (6196.55427, -4114.79389, 2728.14933)),
]  # fmt: skip


@pytest.mark.parametrize("sample", [OPM, OPM_XML], ids=["kvn", "xml"])
@pytest.mark.parametrize(("frame", "scale", "utc", "tolerance_m", "position", "velocity"), OREKIT)
def test_frames_and_time_scales_agree_with_orekit(
    saved, sample, frame, scale, utc, tolerance_m, position, velocity
):
    epoch, state = read_orbit_file(saved(sample.replace("GCRF", frame).replace("UTC", scale)))
    assert epoch == datetime.fromisoformat(f"2024-03-05T{utc}Z")
    assert state[:3] == pytest.approx(position, abs=tolerance_m)
    assert state[3:] == pytest.approx(velocity, abs=1e-4 + 2e-3 * tolerance_m)


def test_a_frame_epoch_freezes_the_axes(saved):
    frozen = OPM.replace("= GCRF", "= TOD\nREF_FRAME_EPOCH = 2024-03-05T06:06:31.250")
    _, state = read_orbit_file(saved(frozen.replace("2024-03-05T06:07", "2020-01-01T00:00")))
    assert state[:3] == pytest.approx(OREKIT[1][4], abs=1e-3)


@pytest.mark.parametrize(
    "text",
    [
        OPM.lower(),
        OPM.replace("OBJECT_NAME", "META_START\nOBJECT_NAME").replace("UTC", "UTC\nMETA_STOP"),
        OPM.replace("4100.25 [km]", "4100250 [m]").replace("6.75", "0.675D+01"),
        OPM_XML.replace('"km">4100.25', '"m">4100250'),
        OPM.replace("\n", " \t\r\n  "),
        OPM.replace(" ", "\u00a0"),
        OPM.replace("[km]", "[ KM ]"),
        OPM.replace("2024-03-05T06:07:08.250", '"2024-03-05 06:07:08.250Z"'),
        OPM.replace("2024-03-05T", "2024-065T"),
        OPM.replace("LARK", "Alouette é, 1,5").rstrip(),
        OPM_XML.replace("GCRF", " gcrf ").replace('"km"', '"KM"').replace("<EPOCH>", "<EPOCH>\n"),
    ],
    ids=range(11),
)
@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_a_file_as_people_save_it_gives_the_same_state(saved, text, encoding):
    epoch, state = read_orbit_file(saved(text, encoding))
    assert (epoch, state.tolist()) == (EPOCH, OPM_STATE)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("= EARTH", "= Mars", "centre MARS"),
        ("= GCRF", "= MCI", "frame MCI"),
        ("= UTC", "= TDB", "time system TDB"),
        ("_OPM_", "_AEM_", "CCSDS AEM"),
        ("4100.25 [km]", "4100250 [ft]", "line 13: X = 4100250 is in ft"),
        ("Z_DOT", "MASS = -3\nZ_DOT", "line 18: MASS = -3 is out of range"),
        ("4100.25", "4100,25", "line 13: X = 4100,25 has a comma"),
        ("4100.25", "NaN", "line 13"),
        ("4100.25", "4100250", "check its units"),
        ("Y = ", "X = ", "line 14: X is given twice"),
        ("Z_DOT = 2.7425 [km/s]", "", "Z_DOT"),
        ("03-05T06", "02-30T06", "2024-02-30"),
        ("08.250", "60.250", "leap second"),
    ],
)
def test_anything_else_is_refused_by_name(saved, old, new, cause):
    with pytest.raises(InputError, match=f"orbit.txt.*{cause}"):
        read_orbit_file(saved(OPM.replace(old, new)))


def rows(times_s, radius_m=7e6):
    return [(EPOCH + timedelta(seconds=t), circle(t, radius_m)) for t in times_s]


@pytest.mark.parametrize("step_s", [10, 120, 900, 3600])
@pytest.mark.parametrize("steps", [0, 0.4, 5.5, 11])
def test_an_oem_is_interpolated_however_far_apart_its_states_are(saved, step_s, steps):
    wanted = EPOCH + timedelta(seconds=steps * step_s)
    epoch, state = read_orbit_file(saved(oem(rows(range(0, 12 * step_s, step_s)))), wanted)
    assert epoch == wanted
    assert state[:3] == pytest.approx(circle(steps * step_s)[:3], abs=0.01)
    assert state[3:] == pytest.approx(circle(steps * step_s)[3:], abs=1e-5)


def test_interpolation_stays_inside_a_segment(saved):
    path = saved(oem(rows(range(0, 601, 60)), rows(range(600, 1201, 60), 7.1e6)))
    for time_s, radius_m in (590, 7e6), (600, 7.1e6), (610, 7.1e6):
        _, state = read_orbit_file(path, EPOCH + timedelta(seconds=time_s))
        assert state == pytest.approx(circle(time_s, radius_m), abs=0.01)


def test_the_usable_span_bounds_an_oem(saved):
    usable = "USEABLE_START_TIME = 2024-03-05T06:08:38.250\nSTOP_TIME"
    path = saved(oem(rows(range(0, 601, 60))).replace("STOP_TIME", usable))
    epoch, state = read_orbit_file(path)
    assert epoch == EPOCH + timedelta(seconds=90)
    assert state == pytest.approx(circle(90), abs=0.01)
    with pytest.raises(InputError, match=r"covers 2024-03-05T06:08:38\.250Z to .* leave it out"):
        read_orbit_file(path, EPOCH)


def test_covariances_and_accelerations_are_passed_over(saved):
    text = oem(rows(range(0, 601, 60))).rstrip() + " 0 0 0\n\nCOVARIANCE_START\nEPOCH = 2024-065\n"
    (table,) = read_ephemerides(saved(text + "1e-6\n0 1e-6\n\nCOVARIANCE_STOP"))
    assert table.arcs[0].states[-1] == pytest.approx(circle(600))


def test_a_cut_off_oem_is_refused(saved):
    text = oem(rows(range(0, 601, 60)))
    with pytest.raises(InputError, match="breaks off"):
        read_orbit_file(saved(text[: text.rindex("\n2024") - 9]))
