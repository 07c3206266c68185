"""What SDMX's code lists CL_OBS_STATUS and CL_CONF_STATUS say of a cell."""

import re

UNCLEAR = "unclear"
"""A code that is in neither list."""

UNREMARKABLE = {"OBS_STATUS": "A", "CONF_STATUS": "F"}
"""The codes for a normal value that is free to publish."""

_PRESENT = ""
CODE_LISTS = {
    "obs status": {
        **dict.fromkeys(
            ("A", "B", "D", "E", "F", "G", "I", "J", "N", "P", "S", "U", "V", "W", "_U"), _PRESENT
        ),
        **dict.fromkeys(("H", "K", "L", "M", "O"), "missing"),
        "Q": "suppressed",
    },
    "conf status": {
        "F": _PRESENT,
        # Small counts, and those that identify people.
        **dict.fromkeys(("A", "C"), "suppressed"),
        # Secondary suppression, dominance, embargoes and secrets may hide a count of any size.
        **dict.fromkeys(("D", "E", "G", "M", "N", "O", "P", "S", "T", "X"), "missing"),
    },
}
"""By the column's name, whether each code says that a count is withheld. The later list overrules."""


def status_meaning(column: str, label: str) -> str:
    """`missing`, `suppressed`, `unclear`, or nothing. Flags in small letters are not SDMX's."""
    code = re.match(r"(_?[A-Z]{1,2})(:|$)", label)
    return CODE_LISTS[column].get(code[1], UNCLEAR) if code else _PRESENT
