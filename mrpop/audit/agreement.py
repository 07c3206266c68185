"""Whether two computations of one release give the same numbers, exactly or within Monte Carlo error."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pandas as pd
import xarray as xr

from mrpop.core.arrays import Floats
from mrpop.core.results import COMPONENTS, MIN_ESS
from mrpop.machine.digests import file_digest
from mrpop.release.folder import is_stray
from mrpop.release.table_files import FURTHER, PERCENTILE, figure_columns
from mrpop.summary.quantities import BALANCES
from mrpop.summary.statistics import PERCENTILES, STATISTICS, describe

IDENTICAL, AGREES, DIFFERS, UNJUDGED = "identical", "within Monte Carlo error", "DIFFERS", "not identical"
NUMBERS = ("*.csv", "tables/*.csv", "assumptions/*.csv", "draws/*.nc", "draws/*.parquet")
USUAL, RARE, NEVER = 4.0, 0.01, 10.0
"""At most a share `RARE` of figures may differ by over `USUAL` standard errors, and none by `NEVER`."""
COUNTS = ("population", "population_start", "population_end", *COMPONENTS, *BALANCES)
_NORMAL = NormalDist()

Pair = tuple[pd.DataFrame, pd.DataFrame, Floats | bool]
"""The stated figures, the recomputed ones, and which rows are projected counts of people."""


@dataclass(frozen=True)
class Reproduction:
    files: Mapping[str, str]
    """The verdict on each table and file of draws."""
    platform: tuple[str, ...]
    """How the code, the packages and the machine differ from those that made the release."""
    presentation: Mapping[str, str] = field(default_factory=dict)
    """The verdict on each other output, and on what the manifest states."""
    unconfirmed: tuple[str, ...] = ()
    """The first passages of those outputs that were not written again."""

    @property
    def identical(self) -> bool:
        """Whether every number is the same, and nothing that presents them says otherwise."""
        return set(self.files.values()) == {IDENTICAL} and DIFFERS not in self.presentation.values()

    @property
    def passed(self) -> bool:
        """Only a difference of platform excuses a difference of numbers."""
        verdicts = {*self.files.values(), *self.presentation.values()}
        return self.identical or (bool(self.platform) and AGREES in verdicts and DIFFERS not in verdicts)


def compare_numbers(stated: Path, recomputed: Path, draws: int) -> dict[str, str]:
    """The verdict on each file of numbers in either folder."""
    names = {
        path.relative_to(folder).as_posix()
        for folder in (stated, recomputed)
        for pattern in NUMBERS
        for path in folder.glob(pattern)
        if not is_stray(path)
    }
    return {name: _verdict(stated / name, recomputed / name, min(draws, MIN_ESS)) for name in sorted(names)}


def _verdict(first: Path, second: Path, draws: int) -> str:
    if not (first.exists() and second.exists()):
        return DIFFERS if first.exists() else UNJUDGED  # a later mrpop may write more
    if file_digest(first) == file_digest(second):
        return IDENTICAL
    try:
        return {".csv": _of_table, ".nc": _of_draws, ".parquet": _of_accounts}[first.suffix](
            first, second, draws
        )
    except (OSError, ValueError, LookupError, TypeError):  # it is not the kind of file that it should be
        return DIFFERS


def _of_table(first: Path, second: Path, draws: int) -> str:
    old, new = map(_read, (first, second))
    if old.equals(new):
        return IDENTICAL
    if not set(STATISTICS) <= set(new):
        return UNJUDGED
    figures = figure_columns(new)
    labels = [name for name in new.columns[: list(new).index("mean")] if name not in figures]
    if not old[labels].equals(new[labels]):
        return DIFFERS
    named = [new[column].isin(COUNTS) for column in ("quantity", "component") if column in new]
    counts = (named[0] if named else pd.Series("age" in new, new.index)).to_numpy()
    if "age" in new and "year" in new:
        counts = counts & (new["year"] > new["year"].min()).to_numpy()
    one, other = (table[figures].replace("", "nan").astype(float) for table in (old, new))
    return _judged([(one, other, counts)], draws)


def _read(path: Path) -> pd.DataFrame:
    """A file of further percentiles comes with the standard ones, which say how widely its draws spread."""
    table = pd.read_csv(path, dtype=str, na_filter=False).drop(columns="seconds", errors="ignore")
    if path.stem.endswith(FURTHER):
        return table.join(_read(path.with_stem(path.stem.removesuffix(FURTHER)))[list(STATISTICS)])
    return table


def _of_draws(first: Path, second: Path, draws: int) -> str:
    with (
        xr.open_dataset(first, engine="h5netcdf", cache=False) as old,
        xr.open_dataset(second, engine="h5netcdf", cache=False) as new,
    ):
        drawn = [name for name, array in old.items() if "draw" in array.dims]
        if not all(old[name].equals(new[name]) for name in old.variables if name not in drawn):
            return DIFFERS

        def parts() -> Iterator[tuple[Floats, Floats, bool]]:
            for name in drawn:
                for scenario, year in np.ndindex(old.sizes["scenario"], old.sizes["year"]):
                    one, other = (
                        data[name].isel(scenario=scenario, year=year).values.astype(float).T
                        for data in (old, new)
                    )
                    yield one, other, name in COUNTS and year > 0

        if all(np.array_equal(one, other, equal_nan=True) for one, other, _ in parts()):
            return IDENTICAL
        return _judged(((_described(one), _described(other), count) for one, other, count in parts()), draws)


def _of_accounts(first: Path, second: Path, draws: int) -> str:
    old, new = pd.read_parquet(first), pd.read_parquet(second)
    if old.equals(new):
        return IDENTICAL
    labels = ["scenario", "region", "year", "draw"]
    old, new = (table.set_index(labels).sort_index() for table in (old, new))
    if not old.index.equals(new.index):
        return DIFFERS
    count = len(new.index.unique("draw"))
    one, other = (_described(table[list(new)].to_numpy().T.reshape(-1, count)) for table in (old, new))
    return _judged([(one, other, True)], draws)


def _described(draws: Floats) -> pd.DataFrame:
    return pd.DataFrame(describe(draws).reshape(-1, len(STATISTICS)), columns=list(STATISTICS))


def _judged(pairs: Iterable[Pair], draws: int) -> str:
    """Counts may be whole numbers, whose quantiles jump, so they may also differ by one person."""
    figures = unusual = 0
    for stated, recomputed, counts in pairs:
        for name in recomputed:
            one, other = stated[name].to_numpy(), recomputed[name].to_numpy()
            gap = np.abs(one - other) - 1e-6 * np.abs(other) - 1e-9 - counts
            error = _deviation(name, recomputed, draws) * np.sqrt(2 / draws)
            if (gap > NEVER * error).any():
                return DIFFERS
            unusual += int((gap > USUAL * error).sum() + (np.isnan(one) != np.isnan(other)).sum())
            figures += len(gap)
    return AGREES if unusual <= RARE * figures else DIFFERS


def _deviation(name: str, recomputed: pd.DataFrame, draws: int) -> Floats:
    """A statistic's standard error, times the root of the draws. The release under test has no say in it.

    For a quantile p it is sqrt(p (1 - p)) / density. The density is a normal's, with the spread of the
    whole distribution or of its part round p, whichever is wider, so that a long tail is allowed for.
    """
    if name != "mean" and not PERCENTILE.fullmatch(name):
        chance = recomputed[name].to_numpy().clip(2 / draws, 1 - 2 / draws)
        return np.asarray(np.sqrt(chance * (1 - chance)))
    quantiles = recomputed[list(STATISTICS[1:])].to_numpy()
    scores = np.array([_NORMAL.inv_cdf(percentile / 100) for percentile in PERCENTILES])
    spread = (quantiles[:, -1] - quantiles[:, 0]) / (scores[-1] - scores[0])
    if name == "mean":
        return np.asarray(spread + (recomputed["mean"] - recomputed["p50"]).abs().to_numpy())
    share = float(name[1:]) / 100
    above = min(int(np.searchsorted(PERCENTILES, float(name[1:]))), len(PERCENTILES) - 1)
    local = (np.diff(quantiles) / np.diff(scores))[:, max(above - 1, 0) : above + 1].max(axis=1)
    return np.asarray(
        np.fmax(spread, local) * np.sqrt(share * (1 - share)) / _NORMAL.pdf(_NORMAL.inv_cdf(share))
    )
