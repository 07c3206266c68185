"""A fitted default model as text, and as ArviZ's `InferenceData`."""

from collections.abc import Iterator

import arviz as az
import numpy as np

from mrpop.core.messages import counted
from mrpop.core.results import MAX_RHAT, MIN_ESS, Diagnostics
from mrpop.models.default.flows import FlowModel
from mrpop.models.default.labels import Coordinates, dimensions, estimated_terms, labelled_effect
from mrpop.models.default.posterior import Posterior
from mrpop.models.terms.priors import LogNormal, Process

HEADINGS = ("term", "over", "size", "parameter", "prior", "posterior (95% interval)")


def described(fit: Posterior, labels: Coordinates) -> str:
    """The data, each term with its priors and their posteriors, and the convergence gate."""
    periods, rows = labels["period"], [HEADINGS, *_rows(fit, labels)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    noise = " × noise" if isinstance(fit.model, FlowModel) else ""
    lines = [
        f"The default model of {fit.diagnostics.model.replace('_', ' ')}",
        f"count ~ Poisson(exposure × rate{noise}), where the log rate is made of the terms below",
        f"{counted(len(periods), 'period')} ending {periods[0]} to {periods[-1]}; "
        f"{counted(len(labels['region']), 'region')}; {' and '.join(map(str, labels['sex']))}; "
        f"{counted(len(labels['age']), 'age group')}; {counted(len(fit.model.hidden), 'unpublished cell')}",
        "",
        *("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows),
        "",
        "Each prior is LogNormal(median, standard deviation of the logarithm).",
        *["An autoregression forecasts `time`, in place of its own process."] * (fit.series is not None),
        *_convergence(fit.diagnostics),
    ]
    return "\n".join(lines)


def _rows(fit: Posterior, labels: Coordinates) -> Iterator[tuple[str, ...]]:
    def estimate(variable: str, prior: LogNormal) -> tuple[str, str]:
        low, median, high = np.quantile(fit.posterior[variable].values, [0.025, 0.5, 0.975])
        return f"LogNormal({prior.median:.3g}, {prior.spread:.3g})", f"{median:.3g} ({low:.3g} to {high:.3g})"

    for name, term in estimated_terms(fit.model).items():
        parts = {key: estimate(f"{name}_{key}", prior) for key, prior in term.parameters.items()}
        if isinstance(term.prior, Process):
            constants = {"momentum": term.prior.momentum, "drift": term.prior.drift}
            parts |= {key: (f"fixed at {value:g}", "") for key, value in constants.items() if value}
        heading = (name, ", ".join(dimensions(name, term, labels)), f"{term.information.size:,}")
        for key, cells in parts.items():
            yield (*heading, key, *cells)
            heading = ("", "", "")
    if isinstance(fit.model, FlowModel):
        cells = estimate("corridor_total_noise", fit.model.noise)
        yield ("corridor_total", "period, origin, destination", "", "noise", *cells)


def _convergence(found: Diagnostics) -> list[str]:
    return [
        f"{found.draws:,} draws in {found.seconds:.0f} s: R-hat {found.max_rhat:.3f}, bulk ESS "
        f"{found.min_ess_bulk:,.0f}, tail ESS {found.min_ess_tail:,.0f}, "
        f"{counted(found.divergences, 'divergence')}.",
        f"It {'passed' if found.passed else 'FAILED'} the convergence gate "
        f"(R-hat at most {MAX_RHAT}, ESS at least {MIN_ESS}, no divergences).",
    ]


def inference_data(fit: Posterior, labels: Coordinates, chains: int) -> az.InferenceData:
    """The kept draws by chain, under the names that the variables have in the PyMC model."""
    draws = {str(name): array.values for name, array in fit.posterior.items() if array.ndim == 1}
    over = {}
    for name, term in estimated_terms(fit.model).items():
        draws[f"{name}_coefficients"] = fit.coefficients(name)
        draws[f"{name}_effect"] = labelled_effect(name, term, fit.coefficients(name), labels)
        over[f"{name}_effect"] = list(dimensions(name, term, labels))
    by_chain = {name: values.reshape(-1, chains, *values.shape[1:]) for name, values in draws.items()}
    posterior = {name: np.swapaxes(values, 0, 1) for name, values in by_chain.items()}
    return az.from_dict(posterior=posterior, coords=dict(labels), dims=over)
