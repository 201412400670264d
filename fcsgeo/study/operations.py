"""The sections on outlets and charging: layers 2 and 3."""

from typing import Literal

from pydantic import Field

from fcsgeo.study.section import Section


class Outlets(Section):
    """How many outlets there are, and how they are shared out."""

    total: int | None = Field(None, ge=1, description="A fixed number of outlets to share out.")
    max_blocking: float | None = Field(
        None, gt=0, lt=1, description="Share of drivers who may be turned away."
    )
    method: Literal["optimal", "greedy", "least_blocking", "equal"] = Field(
        "optimal", description="How outlets are shared out."
    )


class Charging(Section):
    """Vehicles, power and money."""

    preset: Literal["modern", "kong2017"] = Field("modern", description="The defaults for the keys below.")
