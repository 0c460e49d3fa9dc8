"""How an orbit differs from the one that a goal asks for, in the user's terms."""

import math

from interfaces.astro.constants import EARTH_RADIUS_M
from interfaces.astro.elements import Classical


def contrast(subject: str, form: str, own: float, wanted: float, decimals: int = 1) -> str:
    """`form` takes a number. It gets more decimals if it needs them to tell the two apart."""
    decimals = next((n for n in range(decimals, 8) if abs(own - wanted) >= 10**-n), decimals)
    own_text, wanted_text = (form.format(f"{x:z,.{decimals}f}") for x in (own, wanted))
    return f"{subject} {own_text}, and the goal asks for {wanted_text}"


def of_elements(own: Classical, wanted: Classical) -> list[str]:
    """For a, e, i, the node and the perigee."""
    own_km, wanted_km = ((each.a_m - EARTH_RADIUS_M) / 1e3 for each in (own, wanted))
    subjects = "inclination is", "node is at", "argument of perigee is"
    return [
        contrast("the mean height is", "{} km", own_km, wanted_km, 0),
        contrast("the eccentricity is", "{}", own.e, wanted.e, 3),
        *(
            contrast(f"the {subject}", "{}°", math.degrees(now) % 360, math.degrees(asked) % 360)
            for subject, now, asked in zip(subjects, own[2:5], wanted[2:5], strict=True)
        ),
    ]


def clock(time_h: float, with_seconds: bool = False) -> str:
    minutes, seconds = divmod(round(3600 * time_h) + 30 * (not with_seconds), 60)
    return f"{minutes // 60 % 24:02}:{minutes % 60:02}" + f":{seconds:02}" * with_seconds
