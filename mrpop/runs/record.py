"""What a run adds to the folder that it writes, and finding the release that already has it."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from mrpop.audit.inputs import InputFile, Settings, archive
from mrpop.audit.verification import verified, verify_release
from mrpop.bulletin.drawing.pdf import typesetter
from mrpop.core.findings import Finding, InputError
from mrpop.machine.digests import digest, file_digest
from mrpop.machine.provenance import code, machine, now, person, storable, versions
from mrpop.r.bridge import r_installation
from mrpop.release.folder import Release
from mrpop.release.formats import MANIFEST, read_manifest
from mrpop.release.manifest import Inputs, Origin
from mrpop.runs import cache_keys
from mrpop.runs.request import Request
from mrpop.runs.run import Run
from mrpop.settings.project import Project

UNCHANGED = "Nothing has changed since this release, so no new one was made."


def fingerprint(run: Run, settings: Settings) -> str:
    return cache_keys.fingerprint(settings, run.files, [code(), versions()])


def origin_of(run: Run, settings: Settings, request: Request, inputs: Inputs) -> Origin:
    """Its identifier is the same for any two releases that say the same thing."""
    earlier = _reference(request.supersedes)
    revising = earlier and [earlier["identifier"], request.correction, request.reason]
    year = f"{settings.projection.base_year}-" if isinstance(settings, Project) else ""
    asked = person(request.by) | {
        "reason": storable(request.reason),
        "trigger": request.trigger,
        "project": storable(str(request.project.resolve())),
        "overrides": list(map(storable, request.overrides)),
        "only_scenarios": list(map(storable, request.scenarios or ())),
        "as_of": _reference(request.as_of),
    }

    def record(folder: Path) -> dict[str, object]:
        return {
            "fingerprint": fingerprint(run, settings),
            "supersedes": earlier and earlier | {"kind": request.kind_of_change},
            "typesetter": typesetter(),
            "machine": platform(run, settings),
            "input_files": archive(folder, settings, run.files),
            "run": asked | {"started": run.started, "finished": now(), "stages": run.stages},
        }

    identifier = year + digest(fingerprint(run, settings), revising)[:10]
    return Origin(identifier, inputs, record=record, sign=request.signer(), files=named_files(run.files))


def named_files(files: Sequence[InputFile]) -> list[tuple[str, str, str]]:
    """As `Origin` holds them."""
    return [(file.setting, file.path.name, file.sha256) for file in files]


def platform(run: Run, settings: Settings) -> dict[str, str]:
    """This machine, with any R that the project calls and any other kinds of machine that computed."""
    found = dict(machine())
    if isinstance(settings, Project) and (settings.own_models or settings.crosscheck.in_release):
        found["r"] = f"R {r_installation().r}, JAGS {r_installation().jags}"
    if run.executor.elsewhere:
        found["workers"] = " | ".join(sorted(run.executor.elsewhere))
    return found


def unchanged(releases: Path, wanted: str) -> Release | None:
    """The latest release, if it is intact and has this fingerprint. Analysts' variants are passed over."""
    made = []
    for folder in releases.glob("[!.]*"):
        with suppress(OSError, ValueError, LookupError, InputError):
            manifest = read_manifest(folder)
            run, same = manifest["run"], manifest["fingerprint"] == wanted
            if same or not (run["overrides"] or run["as_of"] or run.get("only_scenarios")):
                made.append((run["finished"], same, folder))
    if not made:
        return None
    _, same, folder = max(made)
    if not same or not (found := verify_release(folder)).passed:
        return None
    failure = "that release failed a gate, and so would this one."
    passed = found.manifest["status"] == "passed"
    findings = tuple(Finding(**finding) for finding in found.manifest["checks"]["findings"])
    return Release(folder, passed, (UNCHANGED,), failure, found.name, findings)


def _reference(release: Path | None) -> dict[str, str] | None:
    if release is None:
        return None
    return {"identifier": verified(release).name, "manifest": file_digest(release / MANIFEST)}
