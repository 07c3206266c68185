import pandas as pd

from mrpop import Project, from_frames


def read(name, rows, columns, **settings):
    project = Project(tables={name: settings}, projection={"base_year": 2020})
    return from_frames({name: pd.DataFrame(rows, columns=columns.split())}, project)[name].frame


def test_a_flow_may_lack_age_sex_and_region():
    frame = read("deaths", [(2019, 7), (2020, 9)], "year count")
    assert list(frame["region"]) == ["Total", "Total"] and "age" not in frame and "sex" not in frame


def test_so_may_the_population_lack_ages():
    assert "age" not in read("population", [("A", "Male", 2020, 7)], "region sex year count")


def test_margins_with_no_details_are_kept_and_their_total_is_checked():
    rows = [("Total", "0-49", 2020, 10), ("Total", "50+", 2020, 90), ("A", "Total", 2020, 60)]
    rows += [("B", "Total", 2020, 40), ("Total", "Total", 2020, 100)]
    assert sorted(read("deaths", rows, "region age year count")["count"]) == [10, 40, 60, 90]


def test_net_counts_may_be_negative_when_summed():
    rows = [("A", "Nationals", 2020, -30), ("A", "Others", 2020, 12)]
    assert list(read("net_migration", rows, "region kind year count", sum="kind")["count"]) == [-18]


def test_rates_need_no_column_called_count_and_do_not_add_up():
    rows = [("0-49", 2020, 0.001), ("50+", 2020, 0.03), ("Total", 2020, 0.01)]
    assert list(read("deaths", rows, "age year rate", measure="rates")["count"]) == [0.001, 0.03]


def test_a_period_of_several_years_is_labelled_by_its_end():
    assert list(read("births", [("A", "2015-2020", 70)], "region year count", interval=5)["year"]) == [2020]
