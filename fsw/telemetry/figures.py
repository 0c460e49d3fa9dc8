"""The figures that events of any change of velocity share."""

import math

from fsw.dynamics.forces import Three
from interfaces.messages.telemetry import Figures
from interfaces.timebase import bounded_ns


def burn_figures(
    dv_rtn_m_s: Three, start_s: float, end_s: float, plan: int = 0, sigma_m_s: float | None = None
) -> Figures:
    return Figures(
        plan=plan or None,
        start_ns=bounded_ns(start_s),
        end_ns=bounded_ns(end_s),
        dv_m_s=math.hypot(*dv_rtn_m_s),
        dv_rtn_m_s=dv_rtn_m_s,
        sigma_m_s=sigma_m_s,
    )
