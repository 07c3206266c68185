import pytest
from hypothesis import given
from hypothesis import strategies as st

from mrpop.ages import AgeGroup
from mrpop.read.labels import parse_age


@pytest.mark.parametrize(
    ("text", "label"),
    [
        *[("07", "7"), ("7 years old", "7"), ("0 to 4", "0-4"), ("Aged 5–9", "5-9"), ("Under 1", "0")],
        *[("<15", "0-14"), ("85 Years and Over", "85+"), ("85 +", "85+"), (">=85", "85+")],
        *[(text, None) for text in ("", "over 85", "9-5", "-1", "2.5", "999", "Oct-14", "Total")],
    ],
)
def test_ages_as_people_write_them(text, label):
    assert parse_age(text) == label


@given(st.integers(0, 110), st.none() | st.integers(1, 20))
def test_mrpops_own_labels_are_unchanged(start, width):
    label = str(AgeGroup(start, width and start + width))
    assert parse_age(label) == label
