"""What a run is asked to do."""

import itertools
import os
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from mrpop.audit.inputs import DATA_SECTIONS, Kind, Settings, as_of
from mrpop.audit.signatures import signer
from mrpop.audit.verification import verified
from mrpop.bulletin.drawing.pdf import require_pdf_support
from mrpop.core.findings import input_error
from mrpop.core.messages import did_you_mean, listed
from mrpop.r.bridge import require_r
from mrpop.read.project_file import load_settings
from mrpop.release.folder import require_free
from mrpop.release.formats import MANIFEST
from mrpop.release.log import LOG, Sign
from mrpop.settings.judgement import PRINCIPAL
from mrpop.settings.project import Project
from mrpop.settings.section import plain_text


@dataclass(frozen=True)
class Request:
    project: Path
    """A project file, or its folder."""
    out: Path | None = None
    data: Path | None = None
    overrides: Sequence[str] = ()
    """Each is `key=value`, as in `projection.horizon=30`."""
    scenarios: Sequence[str] | None = None
    """The only ones to project, beside the principal."""
    as_of: Path | None = None
    """An earlier release, whose data to use."""
    supersedes: Path | None = None
    correction: bool = False
    by: str | None = None
    reason: str = ""
    cache: bool = True
    if_changed: bool = False
    trigger: str = "command"
    dask: str | None = None
    """A scheduler's address, in place of `operations.dask`."""
    key: Path | None = None
    """A private key to sign with, in place of `MRPOP_MAKER_KEY`."""

    def signer(self) -> Sign | None:
        key = self.key or os.environ.get("MRPOP_MAKER_KEY")
        return signer(Path(key)) if key else None

    @property
    def kind_of_change(self) -> str:
        return "correction" if self.correction else "revision"

    @property
    def home(self) -> Path:
        return self.project if self.project.is_dir() else self.project.parent

    def settings(self) -> Settings:
        """The settings to run with, having refused all that can be refused at once."""
        settings = load_settings(self.project, self.data, self.overrides)
        settings = with_only(settings, self.scenarios, "--scenario")
        if self.if_changed and (self.out or self.supersedes):
            problem = "it cannot go with --out or --supersedes, which always make a release."
            raise input_error("bad_request", "--if-changed", problem, "Leave one out.")
        if self.correction and not (self.supersedes and self.reason.strip()):
            remedy = "Name the faulty release with --supersedes, and say what was wrong with --reason."
            raise input_error(
                "bad_request", "--correction", "a correction needs a release and a reason.", remedy
            )
        if self.supersedes:
            kind = verified(self.supersedes).manifest["kind"]
            if not isinstance(settings, Project) or kind not in ("release", "publication"):
                raise input_error(
                    "bad_request", "--supersedes", "only a projection can supersede, or be superseded."
                )
        if self.as_of:
            if self.data or any(text.strip().startswith((*DATA_SECTIONS, "data")) for text in self.overrides):
                problem = "the earlier release settles what the data are and how they are read."
                raise input_error("bad_request", "--as-of", problem, "Do not also override them.")
            verified(self.as_of)
            settings = as_of(settings, self.as_of)
        for place in (settings.warehouse, self.out or self.home / "releases"):
            for folder in place.resolve().parents:
                if (folder / MANIFEST).exists() and (folder / LOG).exists():
                    problem = f"this is inside the release {folder}, which must not change."
                    raise input_error("output_folder", place, problem, "Choose a place outside it.")
        return settings

    def require_possible(self, kind: str, settings: Settings) -> None:
        """Raise `InputError` unless this machine can make a `release`, `backtest` or `crosscheck` of it."""
        if kind == "backtest" and not isinstance(settings, Project):
            remedy = "A study can be checked, run and cross-checked."
            raise input_error("not_a_projection", self.project, "this is a study, not a projection.", remedy)
        require_free(self.destination(f"{kind}s"))
        self.signer()
        if kind == "crosscheck":
            require_r("mrpop crosscheck", jags=True)
        else:
            require_pdf_support()

    def destination(self, kind: str) -> Path:
        """`out`, or else a new folder, named by the time, under `kind` beside the project file."""
        return self.out or unused(self.home / kind / f"{datetime.now():%Y-%m-%d-%H%M%S}")


def with_only(settings: Kind, scenarios: Sequence[str] | None, place: str) -> Kind:
    """The settings with only these scenarios, and the principal. None leaves them all."""
    if scenarios is None:
        return settings
    if not isinstance(settings, Project):
        raise input_error("not_a_projection", place, "a study has no scenarios.", "Leave it out.")
    wanted, known = list(map(plain_text, scenarios)), [PRINCIPAL, *settings.scenarios]
    for name in wanted:
        if name not in known:
            remedy = did_you_mean(name, known) or f"Its scenarios are {listed(known, len(known))}."
            raise input_error("unknown_scenario", place, f"the project has no scenario {name!r}.", remedy)
    kept = {name: scenario for name, scenario in settings.scenarios.items() if name in wanted}
    return settings.model_copy(update={"scenarios": kept})


def unused(folder: Path) -> Path:
    numbered = (folder.with_name(f"{folder.name}-{number}") for number in itertools.count(2))
    return next(path for path in itertools.chain([folder], numbered) if not path.exists())
