import pytest
from pydantic import ValidationError

import mrpop
from tests.assumptions.stating import AGES, REGIONS, counts, frame, one_path, without_a_past

PROBABILITIES = {"measure": "probabilities"}
BAD = {
    "an unknown region": ("emigration", frame(0.01, region=["North", "Sooth"]), "row 3: .*'Sooth'.*'South'"),
    "a negative rate": ("emigration", frame([0.1, -0.1, 0.1], region=REGIONS), "row 3: -0.1 is negative"),
    "a chance above one": (
        "mortality",
        (frame([0.1, 1.2], age=["0-49", "50+"]), PROBABILITIES),
        "row 3: 1.2",
    ),
    "ages that overlap": ("emigration", frame(0.01, age=["0-29", "25+"]), "row 3: it overlaps row 2"),
    "a repeated row": ("emigration", frame(0.01, region=["North", "West", "North"]), "row 4"),
    "the nation and a region": ("emigration", frame(0.01, region=["Total", "West"]), "row 2: .*overlaps"),
    "fertility per 1,000": ("fertility", frame([60, 40], age=["15-29", "30-49"]), "row 2: .*multiply: 0.001"),
    "total fertility": ("fertility", frame(1.6, year=[2025]), "row 2: .*measure: tfr"),
    "mortality per cent": ("mortality", frame(0.9, age=AGES), "row [0-9]+: .*multiply"),
    "counts as rates": ("immigration", frame(3, age=AGES), "row [0-9]+: .*measure: counts"),
    "rates as counts": ("fertility", counts(frame(0.05, age=["15-29", "30-49"])), "row 2: .*`counts`"),
    "a region with no births": ("fertility", frame(0.05, region=["North"], age=["15-49"]), ": .*South"),
    "no deaths of the old": ("mortality", frame(0.005, age=["0-84"]), ": .*North, Female, age 85"),
    "fathers": ("fertility", frame(0.05, sex=["Female", "Male"], age=["15-49"]), "row 3: .*men"),
}


@pytest.mark.parametrize(("name", "table", "message"), BAD.values(), ids=BAD)
def test_bad_assumptions_are_refused_by_file_and_row_before_any_fit(tmp_path, name, table, message):
    with pytest.raises(mrpop.InputError, match=f"{name}.csv,? ?{message}"):
        mrpop.fit_models(*without_a_past(tmp_path, **{name: table}))


def test_with_no_past_deaths_must_be_stated(tmp_path):
    with pytest.raises(mrpop.InputError, match="there is no `mortality`, and no past"):
        mrpop.fit_models(*without_a_past(tmp_path, mortality=None))


def test_moves_between_regions_must_balance(tmp_path):
    with pytest.raises(mrpop.InputError, match=r"net_internal.csv: moves between regions must balance"):
        one_path(tmp_path, net_internal=counts(frame([300, 200, -10], region=REGIONS)))


def test_more_cannot_leave_than_are_there(tmp_path):
    with pytest.raises(mrpop.InputError, match=r"in 2025, .* more people would leave or die in West"):
        one_path(tmp_path, emigration=counts(frame(900, region=["West"], age=["20"])))


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"immigration": {}, "net_international": {}}, "both `immigration` and `net_international`"),
        ({"internal_migration": {}, "internal_in": {}}, "which overlap"),
        ({"net_migration": {}, "net_internal": {}, "emigration": {}}, "beside both its parts"),
        ({"immigration": PROBABILITIES}, "as probabilities"),
        ({"mortality": {"measure": "tfr"}}, "only fertility"),
    ],
)
def test_settings_that_contradict_themselves_are_refused(tables, message):
    with pytest.raises(ValidationError, match=message):
        mrpop.Project(projection={"base_year": 2024}, judgement={"assumptions": tables})


def test_one_draw_is_only_for_a_deterministic_project():
    with pytest.raises(ValidationError, match="set `deterministic: true`"):
        mrpop.Project(projection={"base_year": 2024, "draws": 1})
    assert (
        mrpop.Project(projection={"base_year": 2024, "draws": 50, "deterministic": True}).projection.draws
        == 1
    )
