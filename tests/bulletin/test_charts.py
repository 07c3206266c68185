"""Charts are read back from their SVG, against their own axes."""

import base64
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mrpop.bulletin.drawing.charts import fan_chart
from mrpop.bulletin.drawing.palette import SOURCES, Palette
from mrpop.bulletin.drawing.regional_charts import stacked_sources
from mrpop.bulletin.drawing.svg import HALF, INK, span, ticks
from mrpop.summary.intervals import Interval

PALETTE = Palette("#000080", {Interval(80): "#ccccff"})


def parsed(image):
    return ElementTree.fromstring(base64.b64decode(image.partition(",")[2]))


def runs(chart, attribute, colour):
    """The points of each unbroken run of the first path in a colour."""
    path = chart.find(f"{{*}}path[@{attribute}='{colour}']").get("d")
    return [np.array(re.findall(r"-?\d+", run), float).reshape(-1, 2) for run in path.split("M")[1:]]


def reader(chart, axis, labels):
    """From a position to a value, by where two labels stand. A baseline is 3 points below its level."""
    texts = {text.text: float(text.get(axis)) - 30 * (axis == "y") for text in chart.iterfind("{*}text")}
    return np.poly1d(np.polyfit([texts[label] for label in labels], list(labels.values()), 1))


def test_a_fan_is_drawn_where_its_axes_say_and_breaks_at_a_gap():
    projected = pd.DataFrame({"p10": [100, 90], "p50": [100, 150], "p90": [100, 200]}, [2020, 2030])
    observed = pd.Series([70, 80, np.nan, 100], [2005, 2010, 2015, 2020])
    chart = parsed(fan_chart(projected, observed, 2020, HALF, PALETTE))
    year, people = (
        reader(chart, "x", {"2010": 2010, "2030": 2030}),
        reader(chart, "y", {"100": 100, "200": 200}),
    )
    [median], [band] = runs(chart, "stroke", "#000080"), runs(chart, "fill", "#ccccff")
    assert [*year(median[:, 0]), *people(median[:, 1])] == pytest.approx([2020, 2030, 100, 150], abs=0.2)
    assert people(band[:, 1]) == pytest.approx([100, 90, 200, 100], abs=0.2)
    assert [len(run) for run in runs(chart, "stroke", INK)] == [2, 1]


def test_gains_and_losses_stack_apart_and_names_stay_text():
    rates = pd.DataFrame(
        {"natural_change": [4.0], "net_internal": [-2.0], "net_international": [6.0]}, ["<a> & \x07"]
    )
    chart = parsed(stacked_sources(rates))
    value = reader(chart, "x", {"0": 0, "10": 10})
    bars = [sorted(value(runs(chart, "fill", SOURCES[name])[0][:2, 0])) for name in rates]
    np.testing.assert_allclose(bars, [[0, 4], [-2, 0], [4, 10]], atol=0.02)
    assert "<a> & " in [text.text for text in chart.iterfind("{*}text")]


@settings(max_examples=60, derandomize=True)
@given(st.lists(st.integers(-(10**12), 10**12), min_size=1, max_size=3), st.integers(2, 9))
def test_any_values_get_a_few_ticks_within_their_limits(thousandths, most):
    low, high = limits = span(np.divide(thousandths, 1000))
    found = ticks(limits, most)
    assert 2 <= len(found) <= max(most + 1, 5)
    assert low - 1e-6 <= found[0] < found[-1] <= high + 1e-6
