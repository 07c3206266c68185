import pandas as pd

import mrpop
from tests.countries import quick_project


def test_children_without_mothers_in_a_tiny_group_are_not_taken_for_its_fertility():
    """A synthetic group is one child, until a few young women arrive in the base year."""

    def newcomers(year, age):
        return {0: year >= 2023, 25: 3 * (year == 2024)}.get(age, 0)

    rows = [
        (year, region, group, sex, age, int(newcomers(year, age)) if group == "New" else 500)
        for year in range(2014, 2025)
        for region in ("East", "West")
        for group in ("Settled", "New")
        for sex in ("Female", "Male")
        for age in range(0, 90, 5)
    ]
    people = pd.DataFrame(rows, columns=["year", "region", "group", "sex", "age", "count"])
    people["age"] = [f"{age}-{age + 4}" if age < 85 else "85+" for age in people["age"]]
    dataset = mrpop.prepare_dataset(mrpop.from_frames({"population": people}), quick_project(2024))
    assert abs(dataset.groups["New"].net["net_migration"].totals["count"]).max() < 10
