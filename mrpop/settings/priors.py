"""A prior in place of a default one."""

from typing import Self

from pydantic import Field, model_validator

from mrpop.settings.section import Prose, Section


class PriorSettings(Section):
    median: float | None = Field(default=None, gt=0, le=1000)
    """The median of a log-normal prior."""
    spread: float | None = Field(default=None, gt=0, le=3)
    """The standard deviation of the parameter's logarithm. It is the default prior's unless it is given."""
    value: float | None = Field(default=None, ge=-1000, le=1000)
    """In place of `median`, for a constant that is not estimated, such as `time_drift`."""
    rationale: Prose = ""
    """Why. The report prints it."""

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        if (self.median is None) == (self.value is None):
            raise ValueError("needs either `median` or `value`, and not both.")
        return self
