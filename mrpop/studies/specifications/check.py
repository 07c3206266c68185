"""Every VAR of a study against R."""

from collections.abc import Iterator
from typing import Any

from mrpop.core.findings import input_error
from mrpop.core.results import Crosscheck
from mrpop.crosscheck.var import check_var
from mrpop.studies.inquiry import Inquiry
from mrpop.studies.specifications.study import Prepared


def checks(prepared: Prepared, inquiry: Inquiry[Any]) -> Iterator[Crosscheck]:
    _, groups = prepared
    if not groups:
        problem = "is `fixed`, so there is no model to check."
        raise input_error("bad_setting", "study.specifications.rates", problem, "Set it to `var`.")
    for group in groups:
        inquiry.say(group.name.replace("_", " "))
        yield from (check_var(f"var_{group.name}", block, inquiry.study.time_limit) for block in group.blocks)
