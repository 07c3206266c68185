"""Carrying out stages, and chunks of draws, on a Dask cluster."""

import logging
import pickle
import socket
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import copy_context
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import cloudpickle
from distributed import KilledWorker
from distributed.client import FutureCancelledError
from prefect.settings import get_current_settings
from prefect_dask.task_runners import DaskTaskRunner
from threadpoolctl import threadpool_limits

from mrpop.core.findings import InputError, input_error
from mrpop.machine.parallel import in_order
from mrpop.machine.provenance import code, machine, versions
from mrpop.runs.run import Executor, Work

from .progress import note
from .server import answers_here, go_offline
from .tasks import chunk_of_draws, in_this_process, stage

PATIENCE = 20
"""Seconds to wait for the scheduler, and then for its first worker."""
AHEAD = 3
"""Chunks in hand for each worker."""

_ONE_AT_A_TIME = threading.Lock()
"""A compiled model cannot be shared by threads."""


@contextmanager
def on_cluster(address: str, journal: Path | None) -> Iterator[Executor]:
    """Workers need no files in common with this machine. If one is lost, Dask gives its tasks to others."""
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    warnings.filterwarnings("ignore", "Sending large graph")
    here = [code()["computing"], versions()]
    # From within a task, Prefect would send that task's arguments with each one that it submits.
    of_the_flow = copy_context()
    with DaskTaskRunner(address=address, client_kwargs={"timeout": PATIENCE}) as runner:
        _require_usable(runner, address)
        elsewhere = set(runner.client.run(_kind_of_machine).values()) - {_kind_of_machine()}

        def awaited(future: Any) -> Any:
            """Each result says where it was computed, since a worker may join at any time."""
            kind, value = _awaited(future.result, address)
            elsewhere.update({kind} - {_kind_of_machine()})
            return value

        def beside(label: str, work: Work[Any]) -> Callable[[], Any]:
            note(journal, label, "on the cluster", finished=False)
            parameters = {"label": label, "work": _parcel(work, here), "journal": None}
            future = of_the_flow.run(runner.submit, stage, parameters)

            def result() -> Any:
                value = awaited(future)
                note(journal, label, "done")
                return value

            return result

        def spread(scenario: str, work: Callable[[Any], Any], chunks: Iterable[Any]) -> Iterator[Any]:
            # The work is sent once, as a task, so that the scheduler can restore it to a new worker.
            shared = runner.client.submit(_opened, cloudpickle.dumps(work), here, pure=False)
            tasks = (
                {"label": f"Pilot of {scenario}, chunk {number}", "work": shared, "chunk": chunk}
                for number, chunk in enumerate(chunks, 1)
            )
            futures = (of_the_flow.run(runner.submit, chunk_of_draws, parameters) for parameters in tasks)
            started = (partial(awaited, future) for future in futures)
            yield from in_order(started, AHEAD * max(len(runner.client.nthreads()), 1))

        yield replace(
            in_this_process(journal),
            beside=beside,
            spread=lambda name: partial(spread, name),
            is_remote=True,
            elsewhere=elsewhere,
        )


def _require_usable(runner: DaskTaskRunner, address: str) -> None:
    try:
        runner.client.wait_for_workers(1, PATIENCE)
    except (OSError, ValueError, TypeError) as error:
        problem = f"no Dask scheduler with a worker answers here ({error})."
        raise _refusal(address, problem, "Start them, or leave the address out.") from None
    api = get_current_settings().api.url
    try:
        runner.client.run_on_scheduler(go_offline)
        reached = runner.client.run(answers_here, api)
    except ImportError:
        raise _refusal(
            address, "mrpop is not installed there.", "Install it for the scheduler too."
        ) from None
    if cut_off := [worker for worker, answers in reached.items() if not answers]:
        remedy = "Set PREFECT_API_URL to a Prefect server that every worker can reach."
        raise _refusal(address, f"the worker {cut_off[0]} cannot reach Prefect at {api}.", remedy)


def _parcel(work: Callable[[Any], Any], sender: object) -> Callable[[Any], Any]:
    """Work that only a worker unpacks. The scheduler and Prefect have no need to look inside."""
    return partial(_open_and_run, cloudpickle.dumps(work), sender)


def _open_and_run(packed: bytes, sender: object, argument: object) -> Any:
    return _opened(packed, sender)(argument)


def _opened(packed: bytes, sender: object) -> Callable[[Any], Any]:
    if [code()["computing"], versions()] != sender:
        problem = "this Dask worker has other versions of mrpop or its packages than the machine that asked."
        raise _refusal(socket.gethostname(), problem, "Install the same ones everywhere.")
    return partial(_alone, pickle.loads(packed))


def _alone(work: Callable[[Any], Any], argument: object) -> Any:
    with _ONE_AT_A_TIME, threadpool_limits(1):
        return _kind_of_machine(), work(argument)


def _kind_of_machine() -> str:
    return "; ".join(machine().values())


def _awaited(result: Callable[[], Any], address: str) -> Any:
    try:
        return result()
    except KilledWorker:
        problem = "one task was running on several workers in turn when they died."
        raise _refusal(address, problem, "Give the workers more memory.") from None
    except FutureCancelledError:
        raise _refusal(
            address, "the scheduler went away.", "Run again: finished stages are cached."
        ) from None


def _refusal(place: str, problem: str, remedy: str) -> InputError:
    return input_error("dask_cluster", place, problem, remedy)
