"""Regions that are sums of other regions, in simulated populations whose true levels are known."""

from itertools import pairwise, product

import numpy as np
import pandas as pd
import pytest

from mrpop.core.findings import InputError
from mrpop.read import from_frames
from mrpop.read.levels import find_levels
from mrpop.read.nesting import find_sums
from mrpop.settings.project import Project
from mrpop.validation.regions import check_levels
from tests.prepare.small_country import grid, said

AGES = [*(f"{age}-{age + 4}" for age in range(0, 85, 5)), "85+"]
CELLS = ["year", "sex", "age"]


def districts(number, people, chance, years=3):
    """[district, cell], each with an age structure of its own."""
    cells = years * 2 * len(AGES)
    shapes = np.tile(chance.lognormal(0, 0.08, (number, 2 * len(AGES))), years)
    return chance.poisson(chance.lognormal(0, 0.7, (number, 1)) * shapes * people * years / cells)


def as_frame(counts):
    years = range(2021 - len(next(iter(counts.values()))) // (2 * len(AGES)), 2021)
    labels = product(counts, years, ("Female", "Male"), AGES)
    return pd.DataFrame(labels, columns=["region", *CELLS]).assign(
        count=np.concatenate(list(counts.values()))
    )


def population(counts):
    return from_frames({"population": as_frame(counts)})["population"]


def nested(chance, years=3, number=60):
    """Districts in provinces in two islands. One province has a single district."""
    finest = districts(number, 30_000, chance, years)
    edges = [0, 1, *range(6, number, 6), number]
    counts = {"Land": finest.sum(0), "East isle": finest[:24].sum(0), "West isle": finest[24:].sum(0)}
    for province, (first, last) in enumerate(pairwise(edges)):
        counts[f"Province {province}"] = finest[first:last].sum(0)
        counts |= {f"District {place}": finest[place] for place in range(first, last)}
    return counts


@pytest.mark.parametrize(
    ("years", "base", "shuffled", "nation"),
    [(3, 1, False, True), (1, 10, False, False), (3, 1, True, False), (4, 5, True, True), (2, 1, True, True)],
)
def test_every_sum_is_found(years, base, shuffled, nation):
    chance = np.random.default_rng(years + base)
    counts = {name: base * np.round(own / base) for name, own in nested(chance, years).items()}
    names = list(counts)[not nation :]
    aliases = dict(zip(names, chance.permutation(len(names)) if shuffled else range(len(names)), strict=True))
    written = {f"R{aliases[name]:03}": counts[name] for name in sorted(names, key=aliases.get)}
    levels = find_levels(population(written).frame, CELLS)
    assert levels.is_sure
    assert [len(levels.at(level)) for level in levels.choices()] == [60, 11, 2, 1][: 3 + nation]
    for level in levels.choices():
        people = sum(written[name].sum() for name in levels.at(level))
        assert people == pytest.approx(counts["Land"].sum(), rel=0.002)


@pytest.mark.parametrize(
    ("number", "people", "years", "base"), [(8, 12, 5, 1), (200, 20_000, 1, 10), (60, 900, 3, 5)]
)
def test_separate_regions_raise_no_alarm(number, people, years, base):
    for seed in range(3):
        counts = base * np.round(districts(number, people, np.random.default_rng(seed), years) / base)
        assert not find_levels(
            population({f"R{place}": own for place, own in enumerate(counts)}).frame, CELLS
        ).parts


@pytest.mark.parametrize(
    ("parts", "factor"), [(slice(None), 1.02), (slice(5, 12), 1.01), (slice(0, 30, 4), 0.95)]
)
def test_a_row_that_is_nearly_a_sum_is_refused_by_name(parts, factor):
    finest = districts(30, 30_000, np.random.default_rng(1))
    counts = {f"District {place}": own for place, own in enumerate(finest)}
    table = population(counts | {"Isle": np.round(factor * finest[parts].sum(0))})
    [finding] = check_levels(table, Project(projection={"base_year": 2020}))
    assert finding.severity == "error" and "'Isle'" in finding.problem


def test_a_region_as_large_as_all_the_rest_is_no_sum():
    finest = districts(7, 30_000, np.random.default_rng(1))
    finest[0] = np.round(finest[0] * finest[1:].sum() / finest[0].sum())
    assert not find_levels(
        population({f"R{place}": own for place, own in enumerate(finest)}).frame, CELLS
    ).parts


def test_a_large_sum_is_not_matched_with_the_wrong_parts():
    counts = nested(np.random.default_rng(0), 10, 400)
    names = np.random.default_rng(0).permutation(list(counts))
    levels = find_levels(
        population({f"R{place:04}": counts[name] for place, name in enumerate(names)}).frame, CELLS
    )
    assert [len(levels.at(level)) for level in levels.choices()] == [400, 68, 2, 1]


def sized(**sizes):
    return pd.concat(grid(size, (2001, 2002), [name]) for name, size in sizes.items())


SIZES = {"Realm": 1700, "Upland": 500, "Lowland": 1200, "Ash": 200, "Beck": 300, "Cray": 500, "Dean": 700}


def project(**settings):
    return Project(projection={"base_year": 2002}, **settings)


@pytest.mark.parametrize("first", [0, 1])
def test_regions_with_one_age_structure_are_told_by_their_sizes(first):
    table = from_frames({"population": sized(**dict(list(SIZES.items())[first:]))})["population"]
    [finding] = check_levels(table, project())
    assert finding.severity == "error"
    assert "'Upland' and 'Lowland' are sums" in finding.problem and "`finest` for 4 regions" in finding.remedy
    assert not check_levels(table, project(regions={"exclude": ["Realm", "Upland", "Lowland"]}))


def test_sizes_that_may_add_up_by_chance_are_only_a_warning():
    table = from_frames({"population": sized(A=100, B=200, C=300, D=450)})["population"]
    assert [finding.severity for finding in check_levels(table, project())] == ["warning"]


@pytest.mark.parametrize(
    ("level", "regions"), [("finest", "Ash Beck Cray Dean"), (2, "Upland Lowland"), (1, "Realm")]
)
def test_one_setting_chooses_the_level_in_every_table(level, regions):
    frames = {"deaths": sized(**SIZES), "population": sized(**SIZES)}
    for table in from_frames(frames, project(regions={"level": level})).values():
        assert list(table.frame["region"].unique()) == regions.split()
        assert table.frame["count"].sum() == 1700 * 20
        assert not check_levels(table, project(regions={"level": level}))


def test_a_level_that_is_not_there():
    with pytest.raises(InputError, match=r"no level 4.*`finest` for 4 regions"):
        from_frames({"population": sized(**SIZES)}, project(regions={"level": 4}))


def test_a_lookup_does_not_hide_the_sums(tmp_path):
    (tmp_path / "lookup.csv").write_text("from,to\nAsh,Upland\nBeck,Upland\nCray,Lowland\nDean,Lowland")
    merged = project(data=tmp_path, geography={"path": "lookup.csv"}, regions={"totals": "Realm"})
    table = from_frames({"population": sized(**SIZES)}, merged)["population"]
    assert "are sums of other regions" in said(table.remarks, "region_like_total")


def test_a_sum_of_scattered_rows_is_found_among_hundreds():
    chance = np.random.default_rng(1)
    counts = districts(150, 20_000, chance, years=6).astype(float)
    parts = chance.choice(150, 40, replace=False)
    found = find_sums(np.vstack([counts, counts[parts].sum(axis=0)]), [np.arange(151)])
    assert found.parts == {150: frozenset(parts.tolist())}
