"""How a constant is declared."""

from typing import Any

from pydantic import Field

LEARNT, LEAGUE, JUDGEMENT = "learning", "league", "judgement"
"""How a default was chosen: estimated by `benchmarks/learning`, set with past forecasts of real countries in
view, or as a round figure of the usual size."""


def declared(
    default: float,
    low: float,
    high: float,
    unit: str,
    chosen: str = JUDGEMENT,
    meaning: str | None = None,
    above_low: bool = False,
) -> Any:
    """A constant's field. Without a `meaning`, it takes its docstring."""
    bound: dict[str, Any] = {"gt" if above_low else "ge": low}
    more = {"unit": unit, "chosen": chosen, "range": f"{'above ' * above_low}{low:g} to {high:g}"}
    return Field(default, le=high, description=meaning, json_schema_extra=dict(more), **bound)
