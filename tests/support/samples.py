"""Small standard files, made up for the tests."""

OPM = """\
CCSDS_OPM_VERS = 3.0
CREATION_DATE = 2024-03-01T00:00:00
ORIGINATOR = TEST BENCH

OBJECT_NAME = LARK
OBJECT_ID = 2024-999A
CENTER_NAME = EARTH
REF_FRAME = GCRF
TIME_SYSTEM = UTC

COMMENT The state, in km and km/s
EPOCH = 2024-03-05T06:07:08.250
X = 4100.25 [km]
Y = -3200.5 [km]
Z = 4700.75 [km]
X_DOT = 2.125 [km/s]
Y_DOT = 6.75 [km/s]
Z_DOT = 2.7425 [km/s]
"""
OPM_STATE = [4100250.0, -3200500.0, 4700750.0, 2125.0, 6750.0, 2742.5]

OPM_XML = """\
<?xml version="1.0" encoding="UTF-8"?>
<opm id="CCSDS_OPM_VERS" version="2.0">
  <header>
    <CREATION_DATE>2024-03-01T00:00:00</CREATION_DATE><ORIGINATOR>TEST BENCH</ORIGINATOR>
  </header>
  <body><segment>
    <metadata>
      <OBJECT_NAME>LARK</OBJECT_NAME><OBJECT_ID>2024-999A</OBJECT_ID>
      <CENTER_NAME>EARTH</CENTER_NAME><REF_FRAME>GCRF</REF_FRAME><TIME_SYSTEM>UTC</TIME_SYSTEM>
    </metadata>
    <data><stateVector>
      <EPOCH>2024-03-05T06:07:08.250</EPOCH>
      <X units="km">4100.25</X><Y>-3200.5</Y><Z>4700.75</Z>
      <X_DOT>2.125</X_DOT><Y_DOT>6.75</Y_DOT><Z_DOT>2.7425</Z_DOT>
    </stateVector></data>
  </segment></body>
</opm>
"""

TLE = (
    "1 99901U 24999A   24065.25000000  .00001000  00000-0  10000-3 0  9990",
    "2 99901  97.5000 140.2500 0012000  80.0000 280.2500 14.90000000  1006",
)


def oem(*segments, name="LARK"):
    """Each segment is a list of (datetime, state in m and m/s)."""
    lines = ["CCSDS_OEM_VERS = 2.0", "CREATION_DATE = 2024-03-01T00:00:00", "ORIGINATOR = TEST"]
    for rows in segments:
        times = [f"{moment:%Y-%m-%dT%H:%M:%S.%f}" for moment, _ in rows]
        lines += ["META_START", f"OBJECT_NAME = {name}", "OBJECT_ID = 2024-999A"]
        lines += ["CENTER_NAME = EARTH", "REF_FRAME = GCRF", "TIME_SYSTEM = UTC"]
        lines += [f"START_TIME = {times[0]}", f"STOP_TIME = {times[-1]}", "META_STOP"]
        for time, (_, state) in zip(times, rows, strict=True):
            lines.append(" ".join([time, *(f"{value / 1e3:.12f}" for value in state)]))
    return "\n".join(lines) + "\n"
