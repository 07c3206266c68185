"""One set of accounts for every window: what is given binds, and cohort change tells the rest."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from mrpop.core.arrays import Floats, ratio
from mrpop.core.schedules import standard_migration
from mrpop.prepare.incomplete.given import Given
from mrpop.prepare.incomplete.gross import Moves, internal_moves, separate_moves
from mrpop.prepare.incomplete.margins import Margin, bind, covered, periods_of
from mrpop.prepare.incomplete.vital import infer_births, infer_mortality, unseen_migrants
from mrpop.prepare.incomplete.windows import Spans, Windows

ROUNDS = 4


@dataclass
class Accounts:
    """Arrays are people a year, [span, region, sex, age]."""

    windows: Windows
    given: Mapping[str, Given]
    """By table. Gross moves between regions are all under `internal_migration`."""
    coarse: frozenset[str]
    """The tables that are not detailed."""
    rates: dict[str, Floats] = field(default_factory=dict)
    """Of births and deaths in each window, from cohort change."""
    tilts: dict[str, Floats] = field(default_factory=dict)
    """For each side, `international` or `internal`, that is known gross."""

    def __post_init__(self) -> None:
        windows, spans = self.windows, self.windows.spans
        tables = {"international": "immigration", "internal": "internal_migration"}
        self.tilts = {side: 0 * windows.end for side, table in tables.items() if table in self.given}
        migrants = self.net_gross(spans) + self.net_given()
        unseen = unseen_migrants(windows, migrants)
        deaths = infer_mortality(windows, migrants, unseen) * windows.exposure
        self.rates["deaths"] = self._calibrated("deaths", deaths) / windows.exposure
        births = infer_births(windows, self.events("deaths", spans) / windows.exposure, migrants + unseen)
        # Children beyond one a year for each woman came by migration, as where a tiny place had no women.
        self.rates["births"] = np.minimum(self._calibrated("births", births) / windows.exposure[:, :, :1], 1)

    def events(self, name: str, spans: Spans) -> Floats:
        """Births or deaths."""
        rates = spans.from_(self.windows.spans, self.rates[name])
        guess = rates * self.windows.people(spans.middle)[:, :, : rates.shape[2]]
        return bind(guess + 1e-12, self.given.get(name, Given()).margins, spans)

    def moves(self, side: str, spans: Spans) -> Moves:
        if side == "internal" and "internal_migration" in self.coarse:
            return internal_moves(self.given["internal_migration"], self.tilts[side], spans, self.windows)
        return separate_moves(*self._ends(side), self.tilts[side], spans, self.windows)

    def has(self, side: str, spans: Spans) -> np.ndarray:
        """[span]: whether the gross tables of a side reach it."""
        inward, outward = self._ends(side)
        return np.asarray(covered(inward, spans) & covered(outward, spans))

    def _ends(self, side: str) -> tuple[Sequence[Margin], Sequence[Margin]]:
        if side == "international":
            return self.given["immigration"].margins, self.given["emigration"].margins
        return self.given["internal_migration"].arrivals, self.given["internal_migration"].margins

    def net_gross(self, spans: Spans) -> Floats:
        """The net effect of the gross tables, or zero where they do not reach."""
        net = np.zeros((len(spans.first), *self.windows.end.shape[1:]))
        for side in self.tilts:
            moves = self.moves(side, spans)
            net += (moves.arrivals - moves.departures) * self.has(side, spans)[:, None, None, None]
        return net

    def net_given(self) -> Floats:
        """What the net tables add to the gross ones in each window, at standard ages if they have none."""
        parts = [self.net(name, 0 * self.windows.end) for name in ("net_international", "net_internal")]
        gross = self.net_gross(self.windows.spans)
        return self.net("net_migration", gross + parts[0] + parts[1]) - gross

    def net(self, name: str, guess: Floats) -> Floats:
        """A guess for each window, shifted to agree with one net table."""
        weights = self.windows.exposure * standard_migration(self.windows.oldest)
        return bind(guess, self.given.get(name, Given()).margins, self.windows.spans, weights)

    def unexplained(self, migrants: Floats) -> Floats:
        """The rates of growth in each window that births, deaths and these `migrants` leave."""
        windows, spans = self.windows, self.windows.spans
        births, deaths = self.events("births", spans).sum(axis=(2, 3)), self.events("deaths", spans)
        mortality = np.minimum(deaths / windows.exposure, 2 * self.rates["deaths"] + 1)
        return windows.rates_behind(windows.follow(births, mortality, migrants)[0])

    def tilt(self, net_sides: frozenset[str]) -> None:
        """Bend coarse gross tables towards cohort change. A side that is only known net keeps its part."""
        tables = {"international": {"immigration", "emigration"}, "internal": {"internal_migration"}}
        windows, spans = self.windows, self.windows.spans
        largest = windows.constants.gross_largest_tilt
        flexible = [side for side in self.tilts if tables[side] & self.coarse]
        known = np.all([self.has(side, spans) for side in self.tilts], axis=0)
        for _ in range(ROUNDS if flexible and known.any() else 0):
            wanted = self.unexplained(self.net_gross(spans) + self.net_given()) * windows.exposure
            moves = [self.moves(side, spans) for side in flexible]
            volume = (
                sum(one.arrivals + one.departures for one in moves) + 0.5 / spans.length[:, None, None, None]
            )
            national = ratio(wanted.sum(axis=1, keepdims=True), volume.sum(axis=1, keepdims=True))
            step = national if "internal" in net_sides else wanted / volume
            step = step - national if "international" in net_sides else step
            if len(flexible) == 2:  # only international migration can change the nation
                abroad = (moves[0].arrivals + moves[0].departures).sum(axis=1, keepdims=True) + 1
                steps = [step - national + wanted.sum(axis=1, keepdims=True) / abroad, step - national]
            else:
                steps = [step]
            for side, its_step in zip(flexible, steps, strict=True):
                change = spans.from_(spans[known], np.broadcast_to(np.tanh(its_step), wanted.shape)[known])
                self.tilts[side] = np.clip(self.tilts[side] + change, -largest, largest)

    def _calibrated(self, name: str, inferred: Floats) -> Floats:
        """Outside a table's years, what was inferred is corrected as it would have been in the nearest."""
        margins, spans = self.given.get(name, Given()).margins, self.windows.spans
        if not (known := covered(margins, spans)).any():
            return inferred
        bound, corrected = bind(inferred + 1e-12, margins, spans), inferred.copy()
        for window in np.flatnonzero(~known):
            distance = np.where(known, np.abs(spans.middle - spans.middle[window]), np.inf)
            near = distance < distance.min() + self.windows.constants.vital_nearest_years
            found, expected = bound[near].sum(axis=0), inferred[near].sum(axis=0)
            by_age = (found.sum(axis=0) + 0.5) / (expected.sum(axis=0) + 0.5)
            level = (found.sum(axis=(1, 2)) + 1) / (expected.sum(axis=(1, 2)) + 1)
            shaped = inferred[window] * by_age
            totals = level * inferred[window].sum(axis=(1, 2))
            corrected[window] = shaped * ratio(totals, shaped.sum(axis=(1, 2)))[:, None, None]
        return corrected

    def periods(self, name: str) -> Spans:
        """Those of a table of births or deaths, with the windows that lie wholly before or after them."""
        spans = self.windows.spans
        if name not in self.given:
            return spans
        own = periods_of(self.given[name].margins)
        before, after = spans[spans.last <= own.first.min()], spans[spans.first >= own.last.max()]
        parts = (before, own, after)
        return Spans(*np.concatenate([(part.first, part.last) for part in parts], axis=1))
