import numpy as np
import pytest

import mrpop
from mrpop.core.ages import age_groups, bands, membership
from mrpop.core.open_group import single_ages
from mrpop.engine.indicators import life_expectancy
from mrpop.models.rates.single_ages import within_groups


def test_every_group_keeps_its_total():
    groups, counts = (
        bands(65, 5),
        np.random.default_rng(1).poisson([[[0.3]], [[900]]], (2, 2, 14)).astype(float),
    )
    single = single_ages(counts, groups, 200)
    assert single.shape == (2, 2, 91) and single.min() >= 0
    np.testing.assert_allclose(single @ membership(groups, 90), counts, atol=1e-9)


@pytest.mark.parametrize(("open_age", "tolerance"), [(75, 0.3), (65, 0.8)])
def test_life_expectancy_hardly_depends_on_the_open_age(real_data, open_age, tolerance):
    def expectancy(last):
        merged = {f"{start}-{start + 4}": f"{last}+" for start in range(last, 90, 5)} | {"90+": f"{last}+"}
        tables = {
            name: {"path": f"{name}.csv", "rename": {"age": merged}, "sum": "age"}
            for name in ("population", "deaths")
        }
        regions = {"exclude": ["Area Outside Region"], "unknown": ["Area outside region/ Region not stated"]}
        project = mrpop.Project(
            data=real_data / "new_zealand", regions=regions, tables=tables, projection={"base_year": 2016}
        )
        dataset = mrpop.prepare_dataset(mrpop.read_tables(project), project)
        deaths = dataset.events["deaths"]
        groups = age_groups(deaths.count["age"].values)
        rates = deaths.count.values[-1].sum(axis=0) / deaths.exposure.values[-1].sum(axis=0)
        single = within_groups(rates, dataset.base.sum(axis=0), groups) * (rates @ membership(groups, 90).T)
        return life_expectancy(single, bands(90, 1))

    assert np.abs(expectancy(open_age) - expectancy(90)).max() < tolerance
