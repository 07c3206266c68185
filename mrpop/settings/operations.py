"""Settings for running a project in an office."""

from zoneinfo import ZoneInfo

from pydantic import Field, field_validator

from mrpop.settings.section import Section, Text


class OperationSettings(Section):
    """How the project is [run and served](operations.md). None of these changes a release."""

    schedule: Text | None = None
    """When the scheduled release runs, as a cron line. The default is `0 6 * * 1`: Mondays at 06:00."""
    timezone: Text = "UTC"
    """The schedule's time zone, such as `Pacific/Auckland`."""
    notify: str | None = Field(default=None, pattern=r"^[a-z0-9-]+/[a-z0-9-]+$")
    """A Prefect notification block to tell of failed runs, as in `ms-teams-webhook/projections`."""
    name: str | None = Field(default=None, pattern=r"^[a-z0-9-]+$")
    """Added to the names of the work pool and deployments, so that projects can share a Prefect server."""
    cache_gigabytes: float = Field(default=5, ge=0, allow_inf_nan=False)
    """After each run, the cache is cut to this size. What was used longest ago goes first."""
    workers: int | None = Field(default=None, ge=1)
    """How many fits, or chunks of draws, this machine works on at once. The default follows its cores."""
    chunk_draws: int | None = Field(default=None, ge=1)
    """About how many draws a thread takes at once. The default is 1,000 divided by the regions, or 2."""
    dask: Text | None = None
    """The address of a [Dask scheduler](operations.md#more-than-one-machine), as in `tcp://HOST:8786`."""

    @field_validator("timezone")
    @classmethod
    def _zone_exists(cls, name: str) -> str:
        try:
            if name != "UTC":
                ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError(f"is {name!r}, which is not a time zone. Try one like `Europe/Rome`.") from None
        return name
