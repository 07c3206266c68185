"""One run of a project: its turn, its cache, and the means of carrying out its stages."""

import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from mrpop.audit.inputs import InputFile, Settings, input_files, require_unchanged
from mrpop.core.results import Say
from mrpop.machine.locks import locked
from mrpop.machine.parallel import Spread
from mrpop.machine.provenance import now
from mrpop.runs.cache import PROTOCOL, DamagedError, keep, recall, renew, trim
from mrpop.runs.cache_keys import with_code

Value = TypeVar("Value")
Work = Callable[[Say], Value]
"""A stage with all its arguments, but for a function to say how it is going."""

COMPUTED, CACHED, DAMAGED = "computed", "from the cache", "recomputed: its cache entry was damaged"


def _at_once(label: str, work: Work[Value]) -> Value:
    return work(lambda _: None)


def as_if_sent(work: Work[Value], say: Say) -> Value:
    """Arrays are copied in and out as they are between processes, since layout can sway a last digit."""
    result = pickle.loads(pickle.dumps(work, PROTOCOL))(say)
    copy: Value = pickle.loads(pickle.dumps(result, PROTOCOL))
    return copy


def _in_turn(label: str, work: Work[Value]) -> Callable[[], Value]:
    result = _at_once(label, partial(as_if_sent, work))
    return lambda: result


@dataclass(frozen=True)
class Executor:
    """How stages are carried out. By default they run silently, one after another, in this process."""

    here: Callable[[str, Work[Any]], Any] = _at_once
    beside: Callable[[str, Work[Any]], Callable[[], Any]] = _in_turn
    """Starts a stage that may run in another process, and gives a function that waits for its result."""
    tell: Callable[[str, str], None] = lambda label, status: None
    rest: Callable[[], None] = lambda: None
    """Lets go of the other processes, and their memory, until `beside` is next used."""
    spread: Callable[[str], Spread] | None = None
    """For the chunks of draws in a named scenario's pilot runs. By default they go to threads."""
    is_remote: bool = False
    """Whether `beside` may run on a machine that lacks this one's files."""
    elsewhere: set[str] = field(default_factory=set)
    """The kinds of machine, unlike this one, that its work may have gone to so far."""


@dataclass(frozen=True)
class Run:
    files: tuple[InputFile, ...] = ()
    cache: Path | None = None
    executor: Executor = field(default_factory=Executor)
    stages: dict[str, str] = field(default_factory=dict)
    """How each stage's result was had, so far."""
    started: str = field(default_factory=now)

    def _placed(self, key: str) -> str:
        """What other kinds of machine computed is never taken for this one's work."""
        return with_code(key, sorted(self.executor.elsewhere))

    def recall(self, label: str, key: str) -> Any:
        """A stage's cached result, or None if it has to be computed."""
        try:
            value = recall(self.cache, self._placed(key)) if self.cache else None
            self.stages[label] = COMPUTED if value is None else CACHED
        except DamagedError:
            value, self.stages[label] = None, DAMAGED
            self.executor.tell(f"Cache of “{label}”", "damaged, so it is being computed again")
        if value is not None:
            self.executor.tell(label, CACHED)
        return value

    def keep(self, key: str, value: Value) -> Value:
        return _kept(self.cache, self._placed(key), self.files, lambda _: value, lambda _: None)

    def renew(self, key: str) -> None:
        if self.cache:
            renew(self.cache, self._placed(key))

    def here(self, label: str, key: str, work: Work[Value]) -> Value:
        value: Value | None = self.recall(label, key)
        if value is None:
            value = self.keep(key, self.executor.here(label, work))
        return value

    def beside(self, label: str, key: str, work: Work[Value]) -> Callable[[], Value]:
        """The result is cached by whichever process computes it, so that it outlives a killed run."""
        value: Value | None = self.recall(label, key)
        if value is not None:
            return lambda: value
        if self.executor.is_remote:
            result = self.executor.beside(label, work)
            return cache(lambda: self.keep(key, result()))
        return self.executor.beside(label, partial(_kept, self.cache, self._placed(key), self.files, work))


@contextmanager
def started(settings: Settings, executor: Executor, *, cache: bool = True) -> Iterator[Run]:
    """Wait for any other run on the same warehouse, and then hash the inputs.

    Linear algebra is held to one thread, or else its last digits would depend on the number of cores.
    """
    folder = settings.warehouse.with_name(f"{settings.warehouse.stem}.cache")
    waiting = partial(executor.tell, "Wait", "another run of this project is going; waiting for it")
    with threadpool_limits(1), locked(folder / "lock", waiting):
        files = executor.here("Hash the inputs", lambda _: input_files(settings))
        yield Run(files, folder if cache else None, executor)
        trim(folder, settings.operations.cache_gigabytes * 1e9)


def _kept(cache: Path | None, key: str, files: tuple[InputFile, ...], work: Work[Value], say: Say) -> Value:
    value = work(say)
    require_unchanged(files)  # or else the key would not describe the value
    if cache:
        with suppress(OSError):  # a full cache costs only time
            keep(cache, key, value)
    return value
