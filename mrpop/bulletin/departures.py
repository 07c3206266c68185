"""Saying what a release adds to its models, and where it departs from mrpop's default methods."""

import hashlib

from mrpop.assumptions.stated import models_needed
from mrpop.core.dataset import Dataset
from mrpop.forecast.shares import weight_of_extrapolation
from mrpop.settings.project import Project

PUBLISHED = "Wiśniowski and Raymer (2016)"


def fixed_rules(dataset: Dataset, project: Project) -> list[str]:
    """A sentence for each rule that comes from other countries' experience, and not from these data."""
    sentences, models, constants = [], project.models, project.constants
    fitted = models_needed(dataset, project) if "age" not in dataset.lacks else []
    if "fertility" in fitted and models.fertility.specification == "default" and constants.settling_speed:
        level = f"{constants.settling_level:g} children per woman"
        sentences.append(f"Beside its own trend, which slows as it goes on, fertility tends towards {level}.")
    if "mortality" in fitted and models.mortality.specification == "default":
        sentences.append("Gains in survival slow as they mount up, soonest at the oldest ages.")
    if dataset.net:
        sentences.append(
            "The part of past net migration that lasts, and its uncertainty, were learnt from them."
        )
    if weight := weight_of_extrapolation(dataset, project):
        sentences.append(
            f"Migration draws each region's share of the nation {weight:.0%} of the way towards what its "
            "past growth foretells."
        )
    return sentences


def departures(project: Project) -> list[str]:
    """A sentence for each."""
    chosen = {name.replace("_", " "): model.specification for name, model in project.models}
    sentences = []
    if published := [name for name, specification in chosen.items() if specification == "published"]:
        sentences.append(
            f"The models of {PUBLISHED} are used for {', '.join(published)}. "
            "They let regions vary little over time, so regional intervals may be too narrow."
        )
    for name, specification in chosen.items():
        if own := project.own_models.get(specification):
            digest = hashlib.sha256(own.file.read_bytes()).hexdigest()
            checked = "" if own.jags else " Its draws are not checked for convergence."
            sentences.append(
                f"{name.capitalize()} is forecast by the office's own model in {own.file.name} "
                f"(SHA-256 {digest}).{checked}"
            )
        elif specification not in ("default", "published"):
            sentences.append(
                f"{name.capitalize()} is forecast by the model ‘{specification}’, which the office added to "
                "mrpop. The release does not hold its code."
            )
    for name, model in project.models:
        if series := model.series:
            terms = ", ".join([*series.covariates, *series.dummies])
            sentences.append(
                f"The national level of {name.replace('_', ' ')} is forecast by a stationary Bayesian "
                f"autoregression (Bijak, 2005) with {series.prior.replace('min', 'Min')} priors"
                + (f", and with terms for {terms}." if terms else ".")
            )
    if project.projection.step == 5:
        sentences.append(
            "The projection takes five-year steps with five-year age groups. The years within a step are "
            "interpolated, and take a fifth of its events each. Any finer ages are interpolated too."
        )
    return sentences
