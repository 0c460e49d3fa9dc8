"""N-impulse feedback in nonsingular elements (Anderson and Schaub 2012, 2014)."""

from fsw.guidance.papers.n_impulse.law import NImpulse

__all__ = ["NImpulse"]
