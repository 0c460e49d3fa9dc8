from datetime import UTC, datetime

import pytest

from interfaces.ephemeris.timescales import instant_of
from interfaces.files import InputError
from tests.support.orbit_files import read_ephemerides, read_orbit_file
from tests.support.samples import TLE

EPOCH = datetime(2024, 3, 5, tzinfo=UTC)
HEADER = "t_s,x_m,y_m,z_m,vx_m_s,vy_m_s,vz_m_s\n"
FIRST = "0,7000000.5,0,0,0,7500.25,1.125\n"
SECOND = "10,6999500,75000,10,-80.5,7500,1\n"
PLAIN = HEADER + FIRST + SECOND
GERMAN = PLAIN.replace(",", ";").replace(".", ",")
STATES = [[7000000.5, 0, 0, 0, 7500.25, 1.125], [6999500, 75000, 10, -80.5, 7500, 1]]


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        GERMAN,
        GERMAN.replace("7000000,5", "7.000.000,5").replace("75000", "75\u00a0000"),
        "sep=;\n" + GERMAN + ";;;;;;\n",
        PLAIN.replace("7000000.5", '"7,000,000.5"'),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", " , ").replace("\n", ",,\n\n"),
        "Orbit of x, as exported\n,,,\n" + PLAIN + "# end\n",
        HEADER + SECOND + HEADER + FIRST + FIRST,
        "Time (s),X [m],Y [m],Z [m],X_DOT (m/s),VY (m/s),v_z m/s\n" + FIRST + SECOND,
        "Epoch (TAI),x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s\n"
        '"2024-03-05 00:00:37",7000.0005,0,0,0,7.50025,1.125E-3\n'
        "2024-03-05T00:00:47,6999.5,75,.01,-0.0805,7.5,0.001\n",
        "t,x,y,z,vx,vy,vz\n[s],[m],[m],[m],[m/s],[m/s],[m/s]\n" + FIRST + SECOND,
        HEADER + "s,m,m,m,m/s,m/s,m/s\n" + FIRST + SECOND,
    ],
    ids=range(13),
)
def test_a_table_as_people_save_it_gives_the_same_states(saved, text):
    ((arc,),) = (ephemeris.arcs for ephemeris in read_ephemerides(saved(text), EPOCH))
    assert (arc.instants_ns - instant_of(EPOCH)).tolist() == [0, 10**10]
    assert arc.states.tolist() == [pytest.approx(state, abs=1e-8) for state in STATES]


def test_rows_are_grouped_by_name(saved):
    path = saved(f"spacecraft,{HEADER}'=a,{FIRST}\"#b, c\",{FIRST}'=a,{SECOND}")
    sizes = {each.name: len(each.arcs[0].states) for each in read_ephemerides(path)}
    assert sizes == {"=a": 2, "#b, c": 1}
    with pytest.raises(InputError, match="several spacecraft"):
        read_orbit_file(path)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("a,b\n1,2\n", "format is none of OEM"),
        (f"name,{HEADER}a\x1bb,{FIRST}c,{FIRST}c,{SECOND}", "line 2: name the spacecraft"),
        (HEADER, "no states"),
        (HEADER + "s,km,km,km,km/s,km/s,km/s\n" + FIRST, "unit of x_m km is not clear"),
        (PLAIN.replace("y_m,", "y,"), "line 1: the unit of y is not clear"),
        (PLAIN.replace("vz_m_s", "w"), "no column gives vz"),
        (PLAIN.replace("t_s", "step"), "give the time"),
        (PLAIN.replace("75000", "NaN"), "line 3: y_m = 'NaN' is not a number"),
        (PLAIN.replace("75000", "1e999"), "line 3: .* too large"),
        (PLAIN.replace(".", ","), "line 2: 10 values under 7 titles; with decimal commas"),
        (GERMAN.replace("80,5", "80.5"), "decimal point but .* decimal comma"),
        (HEADER.replace(",", ";") + "0;7000000;0;0;0;7,500;0\n", "thousands separator"),
        (PLAIN.replace("t_s", "date").replace("\n0,", "\n03/04/2024,"), "line 2: .* clear time"),
        (PLAIN.replace("\n10,", "\n0,"), "two states for"),
        (PLAIN.replace("7000000.5", "7000.5"), "check its units"),
    ],
    ids=range(16),
)
def test_what_is_unclear_is_refused_with_its_cause(saved, text, cause):
    with pytest.raises(InputError, match=f"orbit.txt.*{cause}"):
        read_ephemerides(saved(text))


def test_a_tle_is_called_one_where_states_are_wanted(saved):
    with pytest.raises(InputError, match=r"a TLE.* is no series of states"):
        read_ephemerides(saved("\n".join(TLE)))
