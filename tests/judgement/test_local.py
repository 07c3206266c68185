"""Local knowledge: a target for a region's net migration, and a known population."""

import numpy as np
import pytest

import mrpop
from mrpop.core.ages import bands
from tests.bulletin.made_up import make_dataset
from tests.countries import assert_accounts_balance, quick_project
from tests.judgement.planned import DATASET, planned, projections
from tests.ladder import rung


@pytest.fixture(
    scope="module", params=["gross", "two regions", "closed", "net migration", "population alone"]
)
def dataset(request):
    if request.param in ("gross", "closed"):
        return make_dataset(DATASET.regions, bands(80, 5), closed=request.param == "closed")
    if request.param == "two regions":
        return make_dataset(groups=bands(80, 5))
    tables = mrpop.simulate_country(regions=3, years=10, open_age=70, seed=1).tables
    return mrpop.prepare_dataset(mrpop.from_frames(rung(tables, request.param)), quick_project(2020))


def net(projection, region, *kinds):
    flows = projection.components.sel(region=region).sum("region")
    both = {"international": flows["immigration"] - flows["emigration"]}
    both["internal"] = flows["internal_in"] - flows["internal_out"]
    return sum(both[kind] for kind in kinds or both).values


def test_a_region_moves_smoothly_to_its_target_for_net_migration_and_stays(tmp_path, dataset):
    region, size = dataset.regions[0], dataset.base[0].sum()
    target = f"{{quantity: net_migration, regions: {region}, year: 2024, median: {0.015 * size}}}"
    text = f"scenarios: {{local: {{targets: [{target}]}}}}"
    free, found = (net(each, [region]) for each in projections(planned(tmp_path, text, draws=6), dataset))
    np.testing.assert_allclose(found[:, 3], 0.015 * size, rtol=1e-4)
    share = np.mean(found - free, axis=0) / np.mean(found - free, axis=0)[3]
    assert np.diff(share[:4], prepend=0).min() > 0.05
    np.testing.assert_allclose(share[4:], 1, atol=0.1)


def test_targets_for_net_internal_migration_in_an_area_and_in_a_region(tmp_path):
    text = """judgement:
  targets:
    - {quantity: net_internal, regions: [North, South, East], year: 2023, median: -3000}
    - {quantity: net_internal, regions: North, year: 2023, median: 0, interval: [-500, 500]}"""
    [found] = projections(planned(tmp_path, text, draws=10, horizon=3))
    np.testing.assert_allclose(net(found, ["North", "South", "East"], "internal")[:, 2], -3000, atol=1)
    spread = np.quantile(net(found, ["North"], "internal")[:, 2], [0.1, 0.5, 0.9], method="hazen")
    np.testing.assert_allclose(spread, [-500, 0, 500], atol=30)


@pytest.mark.parametrize("regions", [slice(1), slice(None)], ids=["one region", "all"])
def test_a_known_population_is_reached_in_even_steps(tmp_path, dataset, regions):
    base = dataset.base.sum(axis=(1, 2))
    wanted = (base * [1.06, 1.01, 0.98, 1.03][: len(base)])[regions]
    counts = dict(zip(dataset.regions[regions], wanted.tolist(), strict=True))
    text = f"judgement: {{known: [{{component: population, year: 2023, by_region: {counts}}}]}}"
    [found] = projections(planned(tmp_path, text, draws=4, horizon=4), dataset)
    people = found.population.sum(["sex", "age"]).values[..., regions]
    np.testing.assert_allclose(people[:, 3], np.tile(wanted, (4, 1)), rtol=1e-6)
    np.testing.assert_allclose(people[:, :4].mean(axis=0), np.linspace(base[regions], wanted, 4), rtol=3e-3)
    assert people[:, 1].std(axis=0).min() > 0 and people[:, 4].std(axis=0).min() > 0
    assert bool(found.components["adjustment"].any()) == (len(counts) > 1 and not dataset.is_open)
    assert_accounts_balance(mrpop.summarise(found).accounts)
