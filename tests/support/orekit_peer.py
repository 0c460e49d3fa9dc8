"""Run as a script: prints as JSON what Orekit reads in each CCSDS file that is named.

Orekit gets the leap seconds and no Earth orientation data, so UT1 = UTC with no polar motion.
"""

import json
import sys
import tempfile
from datetime import date
from pathlib import Path

import orekit_jpype

MU_M3_S2 = 3.986004415e14
LEAP_MONTHS = (
    "1972-01 1972-07 1973-01 1974-01 1975-01 1976-01 1977-01 1978-01 1979-01 1980-01 1981-07"
    " 1982-07 1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07 1994-07 1996-01 1997-07"
    " 1999-01 2006-01 2009-01 2012-07 2015-07 2017-01"
)


def start(folder):
    orekit_jpype.initVM()
    from java.io import File
    from org.orekit.data import DataContext, DirectoryCrawler

    with (Path(folder) / "tai-utc.dat").open("w") as table:
        for seconds, month in enumerate(LEAP_MONTHS.split(), start=10):
            day = date.fromisoformat(f"{month}-01")
            table.write(
                f" {day.year} {'JAN' if day.month == 1 else 'JUL'}  1"
                f" =JD {day.toordinal() + 1721424.5}  TAI-UTC=  {seconds}.0"
                "       S + (MJD - 41317.) X 0.0      S\n"
            )
    DataContext.getDefault().getDataProvidersManager().addProvider(DirectoryCrawler(File(folder)))
    add_earth()


def add_earth():
    """Orekit would otherwise want a planetary ephemeris just to know the centre."""
    from jpype import JProxy
    from org.orekit.bodies import CelestialBodyFactory
    from org.orekit.frames import FramesFactory

    answers = {
        "getName": lambda: "Earth",
        "getGM": lambda: MU_M3_S2,
        "getInertiallyOrientedFrame": FramesFactory.getGCRF,
        "getIcrfAlignedFrame": FramesFactory.getGCRF,
    }
    earth = JProxy("org.orekit.bodies.CelestialBody", answers)
    loader = JProxy("org.orekit.bodies.CelestialBodyLoader", {"loadCelestialBody": lambda _: earth})
    CelestialBodyFactory.addCelestialBodyLoader("Earth", loader)


def read(path):
    from org.orekit.data import DataSource
    from org.orekit.files.ccsds.ndm import ParserBuilder
    from org.orekit.frames import FramesFactory

    def row(frame, point):
        transform = frame.getTransformTo(FramesFactory.getGCRF(), point.getDate())
        gcrf = transform.transformPVCoordinates(point)
        state = [*gcrf.getPosition().toArray(), *gcrf.getVelocity().toArray()]
        return {"utc": str(point.getDate().toString()), "state": state}

    parsers = ParserBuilder().withMu(MU_M3_S2)
    if "CCSDS_OEM_VERS" in Path(path).read_text(encoding="utf-8"):
        segments = list(parsers.buildOemParser().parseMessage(DataSource(path)).getSegments())
        points = [point for segment in segments for point in segment.getCoordinates()]
        metadata, burns = segments[0].getMetadata(), []
    else:
        opm = parsers.buildOpmParser().parseMessage(DataSource(path))
        metadata, points, burns = opm.getMetadata(), [opm.getPVCoordinates()], opm.getManeuvers()
    return {
        "name": str(metadata.getObjectName()),
        "states": [row(metadata.getFrame(), point) for point in points],
        "burns": [
            {
                "utc": str(burn.getEpochIgnition().toString()),
                "duration_s": burn.getDuration(),
                "mass_change_kg": burn.getDeltaMass(),
                "frame": str(burn.getReferenceFrame().getName()),
                "dv_m_s": list(burn.getDV().toArray()),
            }
            for burn in burns
        ],
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as data_folder:
        start(data_folder)
        print(json.dumps([read(path) for path in sys.argv[1:]]))
