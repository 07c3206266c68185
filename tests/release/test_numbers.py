import math

from mrpop.release.numbers import about, chance, figures_to_tell_apart, number, percent, tick_labels


def test_numbers():
    assert [number(1234.6), number(-0.256, 2), number(12, signed=True)] == ["1,235", "−0.26", "+12"]
    assert [number(-0.001, 1, signed=True), number(math.nan), percent(math.inf)] == ["0.0", "n/a", "n/a"]
    assert percent(0.125, 1, signed=True) == "+12.5%"


def test_prose_keeps_three_significant_figures():
    counts = (87.2, 51_449, 999_700, 4_692_580, 83_240_000)
    assert list(map(about, counts)) == ["87", "51,400", "1.00 million", "4.69 million", "83.2 million"]


def test_a_narrow_interval_gets_more_figures():
    assert figures_to_tell_apart(831_515, 831_950, 832_390) == 4
    assert figures_to_tell_apart(4e6, 5e6) == figures_to_tell_apart(4e6, 4e6) == 3
    assert about(4_692_580, 4) == "4.693 million"


def test_a_chance_is_never_certain():
    assert list(map(chance, (0, 0.5, 1))) == ["under 1%", "50%", "over 99%"]


def test_ticks_share_a_unit_and_stay_distinct():
    assert tick_labels([0, 500_000, 1_000_000]) == ["0", "0.5m", "1.0m"]
    assert tick_labels([4_692_000, 4_694_000]) == ["4.692m", "4.694m"]
    assert tick_labels([-0.5, 0.25], "%") == ["−0.50%", "0.25%"]
