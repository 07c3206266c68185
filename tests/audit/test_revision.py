import pandas as pd

import mrpop
from mrpop.audit.differences import Side, compare
from mrpop.audit.revision import revision_of


def side(births, **settings):
    """A release of one region, which starts from 1,000 people and has only births."""
    project = mrpop.Project(**{"projection": {"base_year": 2020}} | settings)
    labels = {"scenario": "principal", "region": "Total"}
    population = pd.DataFrame(
        labels | {"sex": "Total", "age": "Total", "year": [2020, 2021], "mean": [1000, 1000 + births]}
    )
    components = pd.DataFrame(labels | {"component": "births", "year": [2021], "mean": births})
    manifest = {"settings": project.model_dump(mode="json"), "code": {}}
    return Side("R-1", manifest, {}, {"population": population, "components": components})


def test_a_revision_gives_its_effect_and_quotes_the_assumptions_that_changed():
    def target(median):
        return {"targets": [{"quantity": "tfr", "year": 2030, "median": median}]}

    earlier = side(250, judgement=target(1.8), scenarios={"Low": {}})
    later = side(
        200, judgement=target(1.5), scenarios={"High": {}}, projection={"base_year": 2020, "horizon": 30}
    )
    revision = revision_of(compare(earlier, later), "revision", "")
    assumed = "Total fertility rate in the whole country is {} in 2030, with the model's own uncertainty."
    assert revision.sentences == (
        "The population of the whole country in 2021 is 50 lower than was projected before (−4.00%). "
        "The largest part of that comes from births.",
        f"Now assumed: {assumed.format(1.5)}",
        f"No longer assumed: {assumed.format(1.8)}",
        "The scenario High is new.",
        "The scenario Low has been dropped.",
        "It now looks 30 years ahead, and not 25.",
    )
    assert revision.changes.loc[0, ["2021, as it was", "2021, now", "From births"]].tolist() == [
        1250,
        1200,
        -50,
    ]


def test_a_changed_count_is_told_without_its_figure():
    def known(count):
        return {"known": [{"component": "births", "year": 2021, "count": count}]}

    revision = revision_of(
        compare(side(9, judgement=known(71)), side(9, judgement=known(72))), "correction", ""
    )
    assert revision.sentences == (
        "The population of the whole country in 2021 is unchanged.",
        "The known counts have been updated.",
    )
