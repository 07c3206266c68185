"""Reading a release's contents back, so that it can be written again."""

from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mrpop.core.results import Diagnostics, Revision
from mrpop.release.contents import Contents
from mrpop.release.draw_files import ACCOUNTS
from mrpop.release.formats import Manifest
from mrpop.release.manifest import Origin
from mrpop.release.table_files import read_tables
from mrpop.summary.accounts import COLUMNS, LABELS
from mrpop.summary.draws import Draws, open_draws


def as_stated(manifest: Manifest, origin: Origin) -> Origin:
    """With what a release says that its archive cannot: its name, its vintages and what it revises."""
    vintages = {
        name: {"vintage": then["vintage"]} for name, then in manifest["inputs"].items() if "vintage" in then
    }
    inputs = {name: {**table, **vintages.get(name, {})} for name, table in origin.inputs.items()}
    if revision := manifest["revision"]:
        revision = Revision(**revision | {"changes": pd.DataFrame(revision["changes"])})
    return replace(origin, identifier=manifest["identifier"], inputs=inputs, revision=revision)


def own_numbers(folder: Path, manifest: Manifest, recomputed: Contents) -> Contents:
    """The release's own results, in place of `recomputed` ones that have the same labels."""
    contents = recomputed.with_tables(read_tables(folder / "tables"))
    ledgers = []
    for ledger in contents.summary.ledgers:
        rows = pd.read_parquet(folder / ACCOUNTS, filters=[("scenario", "==", ledger.name)])
        order = pd.MultiIndex.from_product([ledger[name].values for name in LABELS])
        values = rows.set_index(list(LABELS)).reindex(order)[list(COLUMNS)].to_numpy()
        ledgers.append(ledger.copy(deep=False, data=values.reshape(ledger.shape)))
    draws = Draws(contents.summary.draws.data.assign(open_draws(folder).data))
    fits = tuple(map(_diagnostics, manifest["checks"]["convergence"]["models"]))
    return replace(
        contents, summary=replace(contents.summary, draws=draws, ledgers=tuple(ledgers), fits=fits)
    )


def _diagnostics(record: Mapping[str, Any]) -> Diagnostics:
    stated = (record[part.name] for part in fields(Diagnostics))
    numbers: list[Any] = [np.nan if value is None else value for value in stated]
    return Diagnostics(*numbers)
