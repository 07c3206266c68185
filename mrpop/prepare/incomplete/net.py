"""Net migration: as it is given, or as what the other components leave unexplained."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from scipy.ndimage import median_filter

from mrpop.core.arrays import SEXES, Floats, outlying, ratio
from mrpop.core.dataset import Net
from mrpop.core.findings import Finding
from mrpop.core.messages import listed
from mrpop.prepare.incomplete.accounts import Accounts
from mrpop.prepare.incomplete.given import Given
from mrpop.prepare.incomplete.margins import Margin, bind, covered, periods_of
from mrpop.prepare.incomplete.windows import Spans, spans_of
from mrpop.settings.constants import Constants


def net_components(accounts: Accounts, names: Sequence[str]) -> tuple[dict[str, Net], xr.Dataset | None]:
    """Each of the net components `names`; and the gap in the accounts, if none of them takes it all up."""
    windows, spans = accounts.windows, accounts.windows.spans
    gross = accounts.net_gross(spans)
    whole = gross + accounts.net_given()
    whole = accounts.net("net_migration", whole + accounts.unexplained(whole) * windows.exposure) - gross
    by_age = {name: accounts.net(name, _part(name, whole, windows.exposure, names)) for name in names}
    if len(names) == 2:  # the one with no table, or else the internal one, takes the rest
        last, first = sorted(names, key=lambda name: (_is_regional(accounts, name), name))
        by_age[last] = accounts.net(last, whole - by_age[first])

    reached = _reached(accounts, spans)
    reached = reached if reached.any() else ~reached
    labels = {"period": spans.last[reached], "region": list(windows.population.regions)}
    cells = labels | {"sex": list(SEXES), "age": np.arange(windows.oldest + 1)}
    components = {}
    for name in names:
        periods, totals, given = _totals(accounts, name, names)
        pattern = by_age[name] - _national(by_age[name], windows.exposure) * (name == "net_internal")
        components[name] = Net(
            with_usual(
                _by_period(accounts, periods, totals).assign(given=("period", given)), windows.constants
            ),
            xr.Dataset(
                {
                    "count": (tuple(cells), pattern[reached]),
                    "exposure": (tuple(cells), windows.exposure[reached]),
                    "length": ("period", spans.length[reached]),
                },
                cells,
            ),
        )
    return components, _gap(accounts, components)


def with_usual(totals: xr.Dataset, constants: Constants) -> xr.Dataset:
    """Add the counts without lone jumps, as a census or a moved boundary makes. They are not a trend."""
    count, people, length = totals["count"].values, totals["exposure"].values + 1, totals["length"].values
    nation = people.sum(axis=1, keepdims=True)
    national = count.sum(axis=1, keepdims=True) / nation
    shared, is_census = _lone_jumps(national, nation, length[:, None], constants)
    own, has_jump = _lone_jumps(count / people - national, people, length[:, None], constants)
    has_jump |= is_census  # what corrects the nation corrects every region, by however little
    steady = people * ~has_jump
    own -= ratio((own * steady).sum(axis=1, keepdims=True), steady.sum(axis=1, keepdims=True))
    usual = count - own * has_jump * people
    # A region's jump is the nation's too, unless the people came from another region.
    theirs = np.clip(national - usual.sum(axis=1, keepdims=True) / nation, *np.sort([0 * shared, shared], 0))
    usual += people * (national - np.where(is_census, shared, theirs) - usual.sum(1, keepdims=True) / nation)
    cells = totals["count"].dims
    return totals.assign(usual=(cells, usual), has_jump=(cells, has_jump))


def _lone_jumps(
    rates: Floats, people: Floats, length: Floats, constants: Constants
) -> tuple[Floats, np.ndarray]:
    """[period, place]: how far each rate lies from those about it, and whether that is a jump."""
    away = rates - median_filter(rates, size=(5, 1), mode="mirror")
    is_extreme = away * (rates - np.median(rates, axis=0)) > away**2 / 2  # a return to normal is no jump
    typical = np.maximum(2 * np.median(np.abs(away), axis=0), np.sqrt(constants.net_moves / people))
    tolerance = np.maximum(constants.jump_size * typical, constants.jump_least_share / length)
    has_enough = len(rates) >= np.where(length > 1, 7, 4)
    return away, (outlying(away, 0, tolerance) != 0) & has_enough & is_extreme


def jump_findings(name: str, net: Net) -> list[Finding]:
    jumps = net.totals["has_jump"].to_pandas()
    places = listed(
        f"{region} in {period:g}"
        for period, row in jumps.iterrows()
        for region in (["every region"] if row.all() else row.index[row])
    )
    problem = f"a lone jump, as from a moved boundary or a census, was kept out of the forecast: {places}."
    found = [Finding("note", "lone_jump", name.replace("_", " ").capitalize(), problem)]
    return found if jumps.to_numpy().any() else []


def _is_regional(accounts: Accounts, name: str) -> bool:
    regions = len(accounts.windows.population.regions)
    return any(margin.values.shape[1] == regions for margin in accounts.given.get(name, Given()).margins)


def _national(counts: Floats, exposure: Floats) -> Floats:
    """The nation's counts, shared among regions by their population."""
    return np.asarray(exposure * counts.sum(axis=1, keepdims=True) / exposure.sum(axis=1, keepdims=True))


def _part(name: str, whole: Floats, exposure: Floats, names: Sequence[str]) -> Floats:
    if name == "net_internal":
        return whole - _national(whole, exposure)
    return _national(whole, exposure) if len(names) == 2 else whole


def _reached(accounts: Accounts, spans: Spans) -> np.ndarray:
    """[span]: whether every gross table reaches it."""
    reached = np.ones(len(spans.first), bool)
    for side in accounts.tilts:
        reached &= accounts.has(side, spans)
    return reached


def _left_by_the_rest(accounts: Accounts, spans: Spans) -> Floats:
    """[span, region]: yearly change, less births, deaths and gross migration."""
    people, dates = accounts.windows.people, accounts.windows.population.years
    seen = Spans(*np.clip([spans.first, spans.last], dates[0], dates[-1]))
    change = ratio((people(seen.last) - people(seen.first)).sum(axis=(2, 3)), seen.length[:, None])
    births, deaths = (accounts.events(name, spans).sum(axis=(2, 3)) for name in ("births", "deaths"))
    return np.asarray(change - births + deaths - accounts.net_gross(spans).sum(axis=(2, 3)))


def _totals(accounts: Accounts, name: str, names: Sequence[str]) -> tuple[Spans, Floats, np.ndarray]:
    """One component's periods, its yearly totals [period, region], and whether each period's were given."""

    def margins(table: str) -> list[Margin]:
        return list(accounts.given.get(table, Given()).margins)

    windows, others = accounts.windows, [other for other in names if other != name]
    dates = windows.at_least(1)
    usable = _reached(accounts, dates)
    if others and _is_regional(accounts, others[0]):
        usable &= covered(margins(others[0]), dates) | (
            dates.last > periods_of(margins(others[0])).last.max()
        )
    periods = dates[usable if usable.any() else ~usable]
    if stated := margins(name) if _is_regional(accounts, name) else margins("net_migration") or margins(name):
        own = periods_of(stated)
        own = own[covered(stated, own) & (_reached(accounts, own) | ~_reached(accounts, own).any())]
        is_remainder = not others or not _is_regional(accounts, name)
        # What lies after a table's end is the latest evidence, so it is kept even as part of a window.
        after = np.floor(np.minimum(periods.last - own.last.max(initial=-np.inf), periods.length))
        periods = Spans(np.where(after > 0, periods.last - after, periods.first), periods.last)
        apart = periods[(periods.overlap(own).sum(axis=1) == 0) & (is_remainder | (after > 0))]
        edges = np.concatenate([(own.first, own.last), (apart.first, apart.last)], axis=1)
        periods = Spans(*edges[:, edges[1].argsort()])

    people = windows.people(periods.middle)
    shares = people / people.sum(axis=(2, 3), keepdims=True)

    def bound(table: str, totals: Floats) -> Floats:
        return np.asarray(
            bind(totals[..., None, None] * shares, margins(table), periods, people).sum(axis=(2, 3))
        )

    sizes, gross = people.sum(axis=(2, 3)), accounts.net_gross(periods).sum(axis=(2, 3))
    whole = bound("net_migration", _left_by_the_rest(accounts, periods) + gross) - gross
    if others and _is_regional(accounts, others[0]):
        whole = whole - bound(others[0], _part(others[0], whole, sizes, names))
    elif others:
        whole = _part(name, whole, sizes, names)
    totals = bound(name, whole)
    if name == "net_internal":
        totals = totals - _national(totals, sizes)
    return periods, totals, covered(margins(name), periods) & _is_regional(accounts, name)


def _by_period(accounts: Accounts, periods: Spans, totals: Floats) -> xr.Dataset:
    labels = {"period": periods.last, "region": list(accounts.windows.population.regions)}
    exposure = accounts.windows.people(periods.middle).sum(axis=(2, 3))
    variables = {"count": (tuple(labels), totals), "exposure": (tuple(labels), exposure)}
    return xr.Dataset(variables | {"length": ("period", periods.length)}, labels)


def _gap(accounts: Accounts, components: dict[str, Net]) -> xr.Dataset | None:
    """Over windows of one length, in which every component is known."""
    spans = accounts.windows.at_least(accounts.windows.constants.gap_window)
    left, usable = (
        _left_by_the_rest(accounts, spans),
        _reached(accounts, spans) & (spans.length == spans.length[-1]),
    )
    for net in components.values():
        own = spans_of(net.totals)
        left, usable = (
            left - spans.from_(own, net.totals["count"].values),
            usable & (spans.overlap(own).sum(1) > 0.5),
        )
    stated = any(name.startswith("net_") for name in accounts.given) or list(components) == ["net_internal"]
    if not (stated and usable.any() and np.abs(left[usable]).max() >= 1):
        return None
    return _by_period(accounts, spans[usable], left[usable])
