"""Projecting the principal and each named scenario, from shared fits and random numbers."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace

import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

from mrpop.areas.future import forecast_rates
from mrpop.assumptions.future import stated
from mrpop.assumptions.out import watch
from mrpop.assumptions.stated import models_needed, statements
from mrpop.core.constants import constants_in_force
from mrpop.core.dataset import Dataset
from mrpop.core.findings import Finding, InputError
from mrpop.core.places import by_place, for_places
from mrpop.core.results import Projection, Say, silent
from mrpop.engine.future import Future
from mrpop.explanation.effects import effects_of
from mrpop.explanation.tables import Explainer, past_of
from mrpop.groups.future import forecast_groups
from mrpop.judgement.derived import derived_measures
from mrpop.judgement.layers import as_fitted, items, layers
from mrpop.judgement.plan import plan
from mrpop.judgement.steering import Pilots, steering
from mrpop.machine.parallel import Spread, in_threads
from mrpop.models.age_profiles import age_profiles
from mrpop.models.default.disturbances import require_marks
from mrpop.models.kinds import fit_model, require_models
from mrpop.models.rates.interface import Fit
from mrpop.projection.simulation import Simulation
from mrpop.projection.whole import collected, outline_of
from mrpop.release.groups import with_group_stand_ins
from mrpop.release.stand_ins import with_stand_ins
from mrpop.runs.cache_keys import own_settings
from mrpop.settings.judgement import PRINCIPAL
from mrpop.settings.project import Project
from mrpop.summary.custom import require_outputs

FitKey = tuple[str, str]
"""A scenario and one of its models."""


def require_judgement(dataset: Dataset, project: Project) -> tuple[Finding, ...]:
    """Raise `InputError` now, before any fitting, if any scenario or output cannot be carried out.

    Gives the warnings and notes on the tables of derived measures and assumptions.
    """
    project = dataset.settled(project)
    derived = derived_measures(dataset, project)
    require_outputs(dataset, project, derived)
    errors: list[Finding] = []
    remarks = [finding for measure in derived.values() for finding in measure.findings]
    for name in (PRINCIPAL, *project.scenarios):
        try:
            for kind in ("shock_years", "breaks"):
                require_marks(dict(items(layers(project, name), kind)), dataset.alone, project)
            constants_in_force(as_fitted(project, name))
            is_refitted = any(key[0] == name for key in refits_needed(dataset, project))
            if name == PRINCIPAL or is_refitted or dataset.upper:
                require_models(dataset, as_fitted(project, name))
            plan(by_place(dataset), for_places(dataset, project), name)
            remarks += [
                finding for table in statements(dataset, project, name) for finding in table.table.remarks
            ]
        except InputError as error:
            errors += [
                finding
                if name == PRINCIPAL or finding.place.startswith("scenarios.")
                else replace(finding, place=f"{finding.place}, in the scenario {name!r}")
                for finding in error.findings
                if finding not in errors
            ]
    if errors:
        raise InputError(errors)
    return tuple(dict.fromkeys(remarks))


def refits_needed(dataset: Dataset, project: Project) -> dict[FitKey, Project]:
    """The fits that scenarios need beyond the principal's, each with the settings to make it under."""
    models = models_needed(dataset, project)
    keys = (fitted_for(project, name, model) for name in project.scenarios for model in models)
    return {key: as_fitted(project, key[0]) for key in keys if key[0] != PRINCIPAL}


def fitted_for(project: Project, scenario: str, model: str) -> FitKey:
    """The first scenario in which a model has the same settings and data as in this one."""
    settings = {
        name: own_settings(model, as_fitted(project, name)) for name in (PRINCIPAL, *project.scenarios)
    }
    return next(name for name in settings if settings[name] == settings[scenario]), model


def project_population(
    dataset: Dataset,
    fits: Mapping[str, Fit],
    project: Project,
    say: Say = silent,
) -> Projection:
    """Project the principal scenario. `say` is told of progress."""
    return next(project_scenarios(dataset, fits, project, say))


def project_scenarios(
    dataset: Dataset,
    fits: Mapping[str, Fit],
    project: Project,
    say: Say = silent,
    refits: Mapping[FitKey, Fit] | None = None,
    *,
    only: Collection[str] | None = None,
) -> Iterator[Projection]:
    """The principal projection and then each scenario's, made only as each is asked for, to spare memory.

    `fits` are the principal's. A model that a scenario changes is fitted here, unless `refits` has it.
    With `only`, the scenarios that it does not name are left out.
    """
    for simulation in simulations(dataset, fits, project, say, refits, only=only):
        yield collected(simulation, told(say, project, simulation.outline.scenario))


def simulations(
    dataset: Dataset,
    fits: Mapping[str, Fit],
    project: Project,
    say: Say = silent,
    refits: Mapping[FitKey, Fit] | None = None,
    *,
    only: Collection[str] | None = None,
    spread: Callable[[str], Spread] | None = None,
) -> Iterator[Simulation]:
    """The same scenarios, ready to be projected. The pilot runs of their targets go to this machine's cores,
    unless `spread` gives another way for each scenario."""
    project = dataset.settled(project)
    fitted = {(PRINCIPAL, model): fit for model, fit in fits.items()} | dict(refits or {})
    futures: dict[object, tuple[Future, Future, Pilots]] = {}
    threshold = project.publication.hidden_below
    start = with_group_stand_ins(with_stand_ins(dataset, threshold), dataset, threshold)
    places, counted = by_place(start), by_place(dataset).population.values[-1]
    placed = for_places(start, project)
    derived, past = derived_measures(start, project), past_of(start, project)
    for name in (PRINCIPAL, *project.scenarios):
        if only is not None and name not in only:
            continue
        tell = told(say, project, name)
        assumed, settings, of_places = (
            plan(places, placed, name),
            as_fitted(project, name),
            as_fitted(placed, name),
        )
        keys = tuple(fitted_for(project, name, model) for model in fits)
        fitted |= {key: fit_model(key[1], dataset, settings, tell) for key in keys if key not in fitted}
        diagnostics = tuple(
            replace(sampled, model=key[1] if name == PRINCIPAL else f"{key[1]} ({name})")
            for key in keys
            if key[0] == name and (sampled := fitted[key].diagnostics)
        )
        with threadpool_limits(1):
            tables = statements(start, project, name)
            fit = settings.model_dump_json(include={"models": True, "judgement": {"shock_years", "breaks"}})
            if (rules := (keys, fit, settings.constants, tuple(one.place for one in tables))) not in futures:
                modelled: Future = forecast_rates(start, {key[1]: fitted[key] for key in keys}, settings)
                modelled = forecast_groups(modelled, start, settings, is_fitted=bool(fits))
                futures[rules] = modelled, stated(modelled, tables, places, of_places, fits), {}
            modelled, future, pilots = futures[rules]
            share = spread(name) if spread else in_threads(project.operations.workers)
            steer = steering(assumed, future, places, of_places, pilots, tell, share)
            effects = past and effects_of(modelled, tables, steer, places, of_places, name, fits)
        outline = replace(
            outline_of(start, settings),
            scenario=name,
            diagnostics=diagnostics,
            derived=derived,
            threshold=threshold,
            constrained=assumed.constrained,
            explain=Explainer(past, effects) if past and effects else None,
            age_profiles=age_profiles(fits, dataset) if name == PRINCIPAL else pd.DataFrame(),
            limited=assumed.limits.labelled(xr.Dataset()) if assumed.limits else None,
        )
        watching = watch(start, settings, [table.name for table in tables])
        yield Simulation(outline, places, future, of_places, steer, assumed.special, counted, watching)


def told(say: Say, project: Project, scenario: str) -> Say:
    """With the scenario's name, if the project has several."""
    return lambda message: say(f"{scenario}, {message}" if project.scenarios else message)
