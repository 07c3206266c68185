"""Arguments of `write_release` that are read back from a release, so that it can be written again."""

from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import pandas as pd

from mrpop.core.results import Diagnostics, Revision
from mrpop.release.draw_files import ACCOUNTS
from mrpop.release.formats import Manifest
from mrpop.release.table_files import read_tables
from mrpop.summary.accounts import COLUMNS, LABELS
from mrpop.summary.draws import Draws, open_draws
from mrpop.summary.tables import Summary


def as_stated(manifest: Manifest, inputs: Mapping[str, Mapping[str, str | int]]) -> dict[str, Any]:
    """What a release says that its archive cannot: its name, its tables' vintages and what it revises."""
    vintages = {
        name: {"vintage": then["vintage"]} for name, then in manifest["inputs"].items() if "vintage" in then
    }
    revision = manifest.get("revision")
    return {
        "identifier": manifest["identifier"],
        "inputs": {name: {**table, **vintages.get(name, {})} for name, table in inputs.items()},
        "revision": revision and Revision(**revision | {"changes": pd.DataFrame(revision["changes"])}),
    }


def own_numbers(folder: Path, manifest: Manifest, recomputed: Mapping[str, Any]) -> dict[str, Any]:
    """The release's own results, in place of `recomputed` ones that have the same labels."""
    tables, summary = read_tables(folder / "tables"), recomputed["summary"]
    backtest, crosscheck = recomputed["backtest"], recomputed["crosscheck"]
    return {
        "summary": _summary(folder, manifest, tables, summary),
        "backtest": backtest and replace(backtest, scores=tables.get("backtest", backtest.scores)),
        "crosscheck": crosscheck and replace(crosscheck, rows=tables.get("crosscheck", crosscheck.rows)),
    }


def _summary(folder: Path, manifest: Manifest, tables: Mapping[str, pd.DataFrame], like: Summary) -> Summary:
    def diagnostics(record: Mapping[str, Any]) -> Diagnostics:
        stated = {part.name: record[part.name] for part in fields(Diagnostics) if part.name in record}
        numbers: dict[str, Any] = {
            name: float("nan") if value is None else value for name, value in stated.items()
        }
        return Diagnostics(**numbers)

    ledgers = []
    for ledger in like.ledgers:
        rows = pd.read_parquet(folder / ACCOUNTS, filters=[("scenario", "==", ledger.name)])
        order = pd.MultiIndex.from_product([ledger[name].values for name in LABELS])
        values = rows.set_index(list(LABELS)).reindex(order)[list(COLUMNS)].to_numpy()
        ledgers.append(ledger.copy(deep=False, data=values.reshape(ledger.shape)))
    return Summary(
        tables.get("population", like.population),
        tables.get("components", like.components),
        tables.get("indicators", like.indicators),
        extra={name: tables.get(name, table) for name, table in like.extra.items()},
        draws=Draws(like.draws.data.assign(open_draws(folder).data)),
        ledgers=tuple(ledgers),
        fits=tuple(map(diagnostics, manifest["checks"]["convergence"]["models"])),
    )
