"""Vector autoregressions against R."""

from importlib.resources import files

import pandas as pd

from mrpop.core.dataset import Dataset
from mrpop.core.findings import InputError
from mrpop.core.results import Crosscheck
from mrpop.crosscheck.comparison import COLUMNS, Labels, combined, compare_values
from mrpop.models.series.var import VectorAutoregression, fit_var
from mrpop.r.bridge import TIME_LIMIT, call_r

HORIZON = 5
_WITH = {"vars": "R's `vars` package.", "lm": "R's `lm`. The `vars` package is used where it is installed."}


def check_var(name: str, var: VectorAutoregression, seconds: float = TIME_LIMIT) -> Crosscheck:
    """Compare coefficients, standard errors, the shocks' covariance, and forecasts with their errors."""
    code = files("mrpop.crosscheck").joinpath("var.R").read_text(encoding="utf-8")
    arguments = {"y": var.series.to_numpy(), "lags": var.lags, "type": var.deterministic, "horizon": HORIZON}
    theirs = call_r(code, "fit_var", arguments, seconds=seconds, place=f"The cross-check of {name}")
    series, regressors = list(var.series.columns), list(var.coefficients.index)
    ours = {
        "coefficient": var.coefficients.to_numpy(),
        "standard_error": var.standard_errors.to_numpy(),
        "covariance": var.covariance,
        "forecast": var.forecast(HORIZON),
        "forecast_error": var.forecast_errors(HORIZON),
    }
    steps = [f"step {step}" for step in range(1, HORIZON + 1)]
    rows = (regressors, regressors, series, steps, steps)
    labels: Labels = {key: [along, series] for key, along in zip(ours, rows, strict=True)}
    engine = theirs["engine"][0]
    return compare_values(
        name, ours, theirs, engine, labels=labels, notes=[f"VARs were checked with {_WITH[engine]}"]
    )


def check_crude_rates(dataset: Dataset, seconds: float = TIME_LIMIT) -> Crosscheck:
    """A VAR(1) of each table's crude rates, for as many of the largest regions as its years allow."""
    people = dataset.population.sum(["sex", "age"])
    by_size = people.isel(year=-1).to_series().sort_values(ascending=False, kind="stable").index
    checks = []
    for table, events in dataset.events.items():
        name, ends = f"var_{table}", events.count["period"].values
        population = people.sel(year=ends - 0.5, method="nearest").values
        rates = (1000 * events.count.sum(["sex", "age"]) / population).to_pandas()
        regions = by_size[: max((len(ends) - 3) // 2, 1)]
        try:
            var = fit_var(rates[regions], name=name)
        except InputError as error:
            note = f"{name} was not checked: {error.findings[0].problem}"
            checks.append(Crosscheck(pd.DataFrame(columns=list(COLUMNS)), (note,)))
            continue
        check = check_var(name, var, seconds)
        note = f"{name} is a VAR(1) of {table} per 1,000 people in {', '.join(regions)}."
        checks.append(Crosscheck(check.rows, (*check.notes, note)))
    return combined(checks)
