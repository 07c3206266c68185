from types import SimpleNamespace

import pytest
from mrpop.flows.init import init

from mrpop.core.findings import InputError
from mrpop.runs import stages
from mrpop.runs.products import make
from mrpop.runs.request import Request
from mrpop.settings.checks import CheckSettings
from mrpop.settings.project import Project
from mrpop.validation import resources
from tests.prepare.small_country import country, prepared, project


def machine(monkeypatch, memory, disk):
    monkeypatch.setattr(resources, "machine_memory", lambda: memory)
    monkeypatch.setattr(resources.shutil, "disk_usage", lambda _: SimpleNamespace(free=disk))


@pytest.mark.parametrize(
    ("memory", "disk", "lack"),
    [(2e9, 1e15, "of memory"), (1e15, 1e8, "release will")],
)
def test_a_run_that_cannot_fit_is_refused_unless_the_office_insists(
    monkeypatch, tmp_path, memory, disk, lack
):
    machine(monkeypatch, memory, disk)
    dataset, large = prepared(country()), project().projecting(draws=1_000_000, horizon=100)
    with pytest.raises(InputError, match=lack):
        resources.require_room(dataset, large, tmp_path / "new" / "release")
    insisting = large.model_copy(update={"checks": CheckSettings(severity={"too_large": "warning"})})
    resources.require_room(dataset, insisting, tmp_path / "release")


def test_a_run_asks_before_it_fits_anything(monkeypatch, tmp_path):
    machine(monkeypatch, 1e8, 1e15)
    monkeypatch.setattr(stages, "start_fits", lambda *_: pytest.fail("it began to fit"))
    init(tmp_path)
    with pytest.raises(InputError, match=r"at least .* of memory"):
        make("release", Request(tmp_path))


@pytest.mark.parametrize(
    ("regions", "groups", "corridors", "scenarios", "memory", "disk"),
    [
        (16, 19, True, 0, 1.3e9, 1e8),
        (300, 101, True, 0, 5e9, 2e9),
        (1000, 101, None, 0, 4e9, 2e9),
        (3000, 101, None, 0, 5.8e9, 5e9),
    ],
)
def test_the_measured_runs_fit_in_what_they_used(
    monkeypatch, tmp_path, regions, groups, corridors, scenarios, memory, disk
):
    machine(monkeypatch, memory, disk)
    dataset = SimpleNamespace(
        regions=range(regions), ages=range(groups), open_age=100, internal_migration=corridors, upper=None
    )
    if not corridors:
        dataset.upper = SimpleNamespace(regions=range(50), internal_migration=None)
    settings = Project(projection={"base_year": 2024}, scenarios={f"S{n}": {} for n in range(scenarios)})
    resources.require_room(dataset, settings, tmp_path / "release")
    assert 0.9 * memory < resources.estimate_needs(dataset, settings).memory < 1.2 * memory + 1.5e9
