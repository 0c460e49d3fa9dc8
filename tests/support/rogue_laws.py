"""Guidance laws that misbehave, each in one way."""

import math
import os
import time

from fsw.api import Burn, Law, Plan


class OneBurn(Law):
    dv_rtn_m_s = 0.0, 0.01, 0.0

    def plan(self, problem):
        return Plan((Burn(problem.earliest_s + 600, self.dv_rtn_m_s),))

    def revise(self, problem, plan):
        return plan


class NotFinite(OneBurn):
    dv_rtn_m_s = 0.0, math.nan, 0.0


class TooLong(OneBurn):
    dv_rtn_m_s = 0.0, 3.0, 0.0  # 450 s of 1 N on 150 kg


class Radial(OneBurn):
    dv_rtn_m_s = 0.1, 0.0, 0.0


class Turncoat(OneBurn):
    """Its plan is sound until the check point."""

    def plan(self, problem):
        return (
            super().plan(problem) if problem.earliest_s % 2000 < 300 else self.revise(problem, None)
        )

    def revise(self, problem, plan):
        return Plan((Burn(problem.earliest_s + 30, (0.0, math.inf, 0.0)),))


class Raises(Law):
    def plan(self, problem):
        raise ZeroDivisionError("a slip in the law")


class NoPlan(Law):
    def plan(self, problem):
        return "not a plan"


class Dies(Law):
    def plan(self, problem):
        os._exit(9)


class EndsTheService(Law):
    """A law is asked this within the cycle."""

    def unfit(self, problem):
        os._exit(9)

    def plan(self, problem):
        return Plan(())


class Spins(Law):
    """It never lets go of the interpreter."""

    def plan(self, problem):
        return sum(range(10**11))


class Hangs(Law):
    def plan(self, problem):
        time.sleep(120)
