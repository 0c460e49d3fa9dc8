"""How a conjunction went, as `summary.json` holds it."""

from pydantic import ConfigDict, Field

from interfaces import wording
from interfaces.schema import Model


class PassScore(Model):
    """By the last message, for one true path of the spacecraft."""

    model_config = ConfigDict(extra="ignore")

    probability: float
    miss_m: float = Field(
        description="From the true object if there is one, or else the message's."
    )
    centre_m: tuple[float, float] = Field(description="The object, sideways and upwards.")
    covariance_m2: tuple[float, float, float] = Field(description="Sideways, mixed and upwards.")


class ConjunctionScore(Model):
    model_config = ConfigDict(extra="ignore")

    spacecraft: str
    object: str
    closest_s: float
    radius_m: float
    limit: float
    is_true_object: bool
    before: PassScore = Field(description="Had the spacecraft coasted from the first message.")
    after: PassScore = Field(description="As it flew.")
    history: tuple[tuple[float, float], ...] = Field(
        description="After each message and burn: the time, and the probability if no burn follows."
    )

    @property
    def breach(self) -> str:
        """How it broke the limit; empty if it did not."""
        if self.is_true_object and self.after.miss_m < self.radius_m:
            return f"hit {self.object}: the true miss was {wording.length(self.after.miss_m)}"
        if self.after.probability > self.limit:
            figures = f"a probability of {self.after.probability:.2e}, over {self.limit:g}"
            return f"passed {self.object} with {figures}"
        return ""
