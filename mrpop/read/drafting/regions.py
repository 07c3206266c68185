"""Making the tables agree on their regions: levels, other spellings, and labels that are not regions."""

import re
from difflib import SequenceMatcher

from mrpop.core.arrays import TOTAL
from mrpop.core.messages import listed, quoted
from mrpop.read.cells.columns import labels_of, recoded, relabelled
from mrpop.read.cells.labels import is_total
from mrpop.read.cells.vocabulary import as_words, folded, mentions
from mrpop.read.drafting.document import Noted, Settings, question
from mrpop.read.drafting.entries import Entry
from mrpop.read.levels import find_levels
from mrpop.read.selection import close_names

NOT_STATED = "Not stated"


def settle_regions(population: Entry, flows: list[Entry]) -> Settings:
    """The section `regions`. Each flow gets the `rename` that turns its names into the population's."""
    if "region" not in population.cells:
        for entry in (entry for entry in (population, *flows) if not entry.ends):
            entry.set("constants", "region", question("What is the one region called?", "Whole country"))
        return {}
    detailed = set(population.details()["region"].unique())
    bare = [name for name in labels_of(population.cells["region"]) if name not in detailed]
    if bare := [name for name in bare if name and not is_total(name, of_regions=True)]:
        population.drop("region", bare, "These have only totals, with no sexes or ages.")
    names = [name for name in population.cells["region"].unique() if not is_total(name, of_regions=True)]
    unknown = [name for name in names if mentions(name, "unknown")]
    strangers, totals = list[str](), list[str]()
    for entry in flows:
        for label in _unmatched(entry, names):
            is_unknown = not label or mentions(label, "unknown")
            kind = unknown if is_unknown else totals if _is_sum(entry, label) else strangers
            kind.append(label or NOT_STATED)

    section = _level(population, flows)
    if unknown:
        section["unknown"] = Noted(sorted(set(unknown)), "Their counts are shared out in proportion.")
    if totals:
        section["totals"] = Noted(sorted(set(totals)), "The sum of all regions serves only as a check.")
    remainders = [name for name in names if mentions(name, "remainder") and name not in unknown]
    if strangers := sorted(set(strangers)):
        text = (
            f"The population has no {listed(map(quoted, strangers))}. List here what is to be left out; "
            "other names for its regions go under a table's `rename`, and old boundaries under `geography`."
        )
        section["exclude"] = question(text, [*strangers, *remainders], *[strangers] * bool(remainders))
    elif remainders:
        section["exclude"] = question(f"Is {listed(map(quoted, remainders))} to be left out?", remainders, [])
    return section


def _level(population: Entry, flows: list[Entry]) -> Settings:
    rows = population.details()
    regions = recoded(rows["region"], lambda name: TOTAL if is_total(name, of_regions=True) else name)
    cells = [key for key in ("year", "sex", "age", *population.others) if key in rows]
    if not (levels := find_levels(rows.assign(region=regions), cells)).parts:
        return {}
    choices = levels.choices()
    given = [set(labels_of(entry.cells[entry.ends[0]])) for entry in flows if entry.ends]
    covered = [one for one in choices if all(len(own) < 2 or own >= set(levels.at(one)) for own in given)]
    text = "Some regions are sums of others." + "".join(f" `{one}` is {choices[one]}." for one in choices)
    if levels.is_sure:
        return {"level": Noted([*covered, *choices][0], text)}
    return {"level": question(f"{text} If that is chance, remove this line.", *choices)}


def _unmatched(entry: Entry, names: list[str]) -> list[str]:
    """The labels that stand for none of the population's regions, after renaming those that do."""
    renamed, rest = Settings(), list[str]()
    for end in entry.ends:
        labels = [label for label in labels_of(entry.cells[end]) if not is_total(label, of_regions=True)]
        free = [name for name in names if name not in labels]
        strange = [label for label in labels if label not in names]
        for label in list(strange):
            if not label or mentions(label, "unknown"):
                rest.append(strange.pop(strange.index(label)))
            elif match := _same_name(label, free):
                renamed[strange.pop(strange.index(label))] = free.pop(free.index(match))
        for label in strange:
            if free and not _is_sum(entry, label):
                likely = sorted(free, key=lambda name: -SequenceMatcher(None, label, name).ratio())[:5]
                renamed[label] = question(f"Which region of the population is {quoted(label)}?", *likely)
            else:
                rest.append(label)

    counted = entry.cells.loc[entry.cells["count"] != 0, entry.ends]
    if empty := [label for label in dict.fromkeys(rest) if not (counted == label).any(axis=None)]:
        entry.drop("region", empty, "These are not in the population, and all their counts are 0.")
    if "" in rest and "" not in empty:
        renamed[""] = NOT_STATED
    if renamed:
        entry.set("rename", "region", renamed)
        plain = {label: name for label, name in renamed.items() if isinstance(name, str)}
        entry.cells = entry.cells.assign(**{end: relabelled(entry.cells[end], plain) for end in entry.ends})
    return [label for label in dict.fromkeys(rest) if label not in empty]


def _same_name(label: str, names: list[str]) -> str | None:
    """The only name that is the label but for a code, a word such as `county`, or a slip of the pen."""

    def core(text: str) -> str:
        words = re.sub(r"^\w*[0-9]\w* (?=\D)", "", folded(text))
        return " ".join(re.findall(r"\w+", as_words("region").sub("", words))) or words

    cores = [core(name) for name in names]
    close = [core(label)] * cores.count(core(label)) or close_names(core(label), cores, cutoff=0.85)
    return names[cores.index(close[0])] if len(close) == 1 else None


def _is_sum(entry: Entry, label: str) -> bool:
    """Whether the label is the table's only one, or holds as much as all the others."""
    if entry.ends != ["region"]:
        return False
    sums = entry.cells.groupby("region")["count"].sum()
    own = sums.get(label, float("nan"))
    return list(sums.index) == [label] or bool(abs(2 * own - sums.sum()) < 0.005 * abs(own))
