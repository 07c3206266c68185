"""The flows that `prefect.yaml` deploys. Their parameters make the forms of Prefect's UI."""

from pathlib import Path
from typing import Any, Literal

from prefect import Flow, flow, runtime
from prefect.blocks.core import Block
from prefect.client.schemas.objects import FlowRun, State
from pydantic import NonNegativeInt, PositiveInt

from mrpop.read.project_file import stated_operations
from mrpop.runs.request import Request

from .release import produce


def notify(_flow: Flow[..., Any], run: FlowRun, state: State[Any]) -> None:
    """Tell the project's notification block, if any. The cause stays in Prefect: it may quote data."""
    if block := stated_operations(Path(run.parameters["project"])).notify:
        body = f"The run {run.name} of {run.parameters['project']} ended as {state.name}. Its ID is {run.id}."
        channel: Any = Block.load(block)
        channel.notify(body, subject="An mrpop run failed")


_SHARED: dict[str, Any] = {"persist_result": False, "on_failure": [notify], "on_crashed": [notify]}


@flow(name="mrpop-release", **_SHARED)
def scheduled_release(project: str, data: str | None = None) -> None:
    """Make a release, unless the data, settings and software are those of the latest one.

    Args:
        project: The project file.
        data: The tables' folder, instead of the project's own.
    """
    produce("release", _request(project, data, reason="Scheduled release", if_changed=True))


@flow(name="mrpop-rerun", **_SHARED)
def rerun(
    project: str,
    by: str,
    reason: str,
    base_year: int | None = None,
    horizon: PositiveInt | None = None,
    draws: PositiveInt | None = None,
    seed: NonNegativeInt | None = None,
    overrides: list[str] | None = None,
    scenarios: list[str] | None = None,
    as_of: str | None = None,
    supersedes: str | None = None,
    kind: Literal["revision", "correction"] = "revision",
    cache: bool = True,
    data: str | None = None,
) -> None:
    """Make a release with other settings. Only the stages that they affect are computed again.

    Args:
        project: The project file.
        by: Your name, for the manifest. Someone else must approve the release.
        reason: Why it is being run.
        base_year: The year to project from.
        horizon: Years to project.
        draws: Simulated futures.
        seed: The seed of the random numbers.
        overrides: Any other settings, each as in `models.mortality.since=2005`.
        scenarios: The only ones to project, beside the principal.
        as_of: The folder of an earlier release, whose data to use. It may be relative to the project file.
        supersedes: The folder of the release that this one replaces.
        kind: How it replaces that one.
        cache: Whether to use cached results.
        data: The tables' folder, instead of the project's own.
    """
    outlook = {"base_year": base_year, "horizon": horizon, "draws": draws, "seed": seed}
    stated = [f"projection.{name}={value}" for name, value in outlook.items() if value is not None]
    home = Request(Path(project)).home
    request = _request(
        project,
        data,
        overrides=(*stated, *(overrides or ())),
        scenarios=scenarios or None,
        as_of=home / as_of if as_of else None,
        supersedes=home / supersedes if supersedes else None,
        correction=kind == "correction",
        by=by,
        reason=reason,
        cache=cache,
    )
    produce("release", request)


@flow(name="mrpop-backtest", **_SHARED)
def backtest(project: str, overrides: list[str] | None = None, data: str | None = None) -> None:
    """Score forecasts from past base years.

    Args:
        project: The project file.
        overrides: Other settings, each as in `backtest.horizon=5`.
        data: The tables' folder, instead of the project's own.
    """
    produce("backtest", _request(project, data, overrides=overrides or ()))


@flow(name="mrpop-crosscheck", **_SHARED)
def crosscheck(project: str, overrides: list[str] | None = None, data: str | None = None) -> None:
    """Fit the same models in R and JAGS, and compare.

    Args:
        project: The project file.
        overrides: Other settings, each as in `crosscheck.regions=4`.
        data: The tables' folder, instead of the project's own.
    """
    produce("crosscheck", _request(project, data, overrides=overrides or ()))


def _request(project: str, data: str | None, **asked: Any) -> Request:
    trigger = f"Prefect deployment {runtime.deployment.name}, run {runtime.flow_run.id}"
    return Request(Path(project), data=Path(data) if data else None, trigger=trigger, **asked)
