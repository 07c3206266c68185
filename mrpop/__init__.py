"""Probabilistic multiregional population projections.

The names here are the public interface. Each is imported on first use, so that a program pays only for
the stages it calls.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mrpop.audit.approval import approve_release as approve_release
    from mrpop.audit.approval import publish_release as publish_release
    from mrpop.audit.differences import diff_releases as diff_releases
    from mrpop.audit.verification import verify_release as verify_release
    from mrpop.backtest.comparison import run_backtest as run_backtest
    from mrpop.crosscheck.folder import write_crosscheck as write_crosscheck
    from mrpop.crosscheck.project import run_crosscheck as run_crosscheck
    from mrpop.findings import GateError as GateError
    from mrpop.findings import InputError as InputError
    from mrpop.fit.components import fit_models as fit_models
    from mrpop.judgement.scenarios import project_population as project_population
    from mrpop.judgement.scenarios import project_scenarios as project_scenarios
    from mrpop.prepare import prepare_dataset as prepare_dataset
    from mrpop.read import from_frames as from_frames
    from mrpop.read import load_project as load_project
    from mrpop.read import read_tables as read_tables
    from mrpop.read.project_file import load_study as load_study
    from mrpop.release import write_backtest as write_backtest
    from mrpop.release import write_release as write_release
    from mrpop.runs.products import reproduce_release as reproduce_release
    from mrpop.settings import Project as Project
    from mrpop.settings.study import Study as Study
    from mrpop.studies.folder import write_study as write_study
    from mrpop.studies.loading import read_study_tables as read_study_tables
    from mrpop.studies.loading import validate_study as validate_study
    from mrpop.studies.methods import crosscheck_study as crosscheck_study
    from mrpop.studies.methods import run_study as run_study
    from mrpop.studies.multiplicative import multiplicative_components as multiplicative_components
    from mrpop.studies.specifications.projection import project_totals as project_totals
    from mrpop.studies.var import fit_var as fit_var
    from mrpop.summary import summarise as summarise
    from mrpop.summary.draws import open_draws as open_draws
    from mrpop.synthetic import simulate_country as simulate_country
    from mrpop.validation import accounting_residual as accounting_residual
    from mrpop.validation import validate as validate

_HOMES = {
    "GateError": "findings",
    "InputError": "findings",
    "Project": "settings",
    "Study": "settings.study",
    "accounting_residual": "validation",
    "approve_release": "audit.approval",
    "crosscheck_study": "studies.methods",
    "diff_releases": "audit.differences",
    "fit_models": "fit.components",
    "fit_var": "studies.var",
    "from_frames": "read",
    "load_project": "read",
    "load_study": "read.project_file",
    "multiplicative_components": "studies.multiplicative",
    "open_draws": "summary.draws",
    "prepare_dataset": "prepare",
    "project_population": "judgement.scenarios",
    "project_scenarios": "judgement.scenarios",
    "project_totals": "studies.specifications.projection",
    "publish_release": "audit.approval",
    "read_study_tables": "studies.loading",
    "read_tables": "read",
    "reproduce_release": "runs.products",
    "run_backtest": "backtest.comparison",
    "run_crosscheck": "crosscheck.project",
    "run_study": "studies.methods",
    "simulate_country": "synthetic",
    "summarise": "summary",
    "validate": "validation",
    "validate_study": "studies.loading",
    "verify_release": "audit.verification",
    "write_backtest": "release",
    "write_crosscheck": "crosscheck.folder",
    "write_release": "release",
    "write_study": "studies.folder",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'mrpop' has no attribute {name!r}")
    return getattr(import_module(f"mrpop.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
