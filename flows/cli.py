"""The command line. It imports nothing heavy until a command runs."""

import argparse
import atexit
import gc
import io
import multiprocessing
import signal
import sys
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from mrpop.core.findings import GateError, InputError
from mrpop.machine.parallel import SELDOM, reuse_freed_memory

BAD_INPUT = 2
GATE_FAILED = 3
INTERRUPTED = 130
MODULES = {name: name for name in ("check", "constants", "explain", "init", "read", "serve")} | dict.fromkeys(
    ("approve", "diff", "publish", "verify"), "audit"
)
"""The commands that are not in `commands`, so that they start without its imports."""


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="mrpop",
        description="Probabilistic regional population projections.",
        epilog="Exit codes: 0 success; 2 bad input or usage; 3 a quality gate or verification failed.",
    )
    top.add_argument("--version", action="version", version=f"mrpop {version('mrpop')}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str, out: str | None = None) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        if out:
            added.add_argument(
                "--out", type=Path, metavar="DIR", help=f"a new or empty folder (default: {out})"
            )
        if name in ("check", "run", "backtest", "crosscheck", "serve"):
            added.add_argument("project", type=Path, metavar="PROJECT", help="a project file, or its folder")
            added.add_argument(
                "--data", type=Path, metavar="DIR", help="the tables' folder, instead of `data`"
            )
        if name in ("explain", "verify", "reproduce", "approve", "publish"):
            added.add_argument("folder", type=Path, metavar="DIR", help="a release")
        if name in ("run", "backtest", "crosscheck"):
            _add_rerun_options(added)
        if name in ("run", "backtest", "approve", "publish"):
            added.add_argument("--by", metavar="NAME", help="who you are (default: MRPOP_USER, or the login)")
        if name in ("run", "backtest", "approve"):
            added.add_argument("--reason", default="", metavar="TEXT", help="why, for the record")
        if name in ("run", "backtest", "approve"):
            added.add_argument("--key", type=Path, metavar="FILE", help="sign with this Ed25519 private key")
        if name in ("verify", "approve", "publish"):
            added.add_argument(
                "--trusted-keys",
                type=Path,
                metavar="FILE",
                help="require a maker and another approver who signed with keys in this list",
            )
        if name in ("verify", "publish"):
            added.add_argument(
                "--key", type=Path, metavar="FILE", help="require an approval signed with this public key"
            )
        if name in ("approve", "publish"):
            added.add_argument(
                "--small-counts-are-public",
                action="store_true",
                help="allow cells under five, though the project states no threshold",
            )
        return added

    demo = command("demo", "simulate a country and project it", "demo, then demo-2, ...")
    demo.add_argument("--regions", type=int, default=6, metavar="N", help="how many regions (default: 6)")
    init = command("init", "write a commented project file, from your downloads or with template tables")
    init.add_argument("folder", type=Path, metavar="DIR", help="where to write them; nothing is overwritten")
    init.add_argument(
        "--from",
        dest="downloads",
        type=Path,
        nargs="+",
        action="extend",
        default=[],
        metavar="FILE",
        help="files, or folders of them, to draft the project from",
    )
    read = command("read", "print any table as tidy long CSV, as mrpop sees it")
    read.add_argument("file", type=Path, metavar="FILE")
    for reader in (init, read):
        _add_file_options(reader)
    check = command("check", "load and validate the tables, and fit nothing")
    check.add_argument(
        "--report",
        type=Path,
        metavar="FILE",
        help="the report (default: validation.html, beside the project file)",
    )
    constants = command("constants", "print as CSV every number that shapes a forecast and is not estimated")
    constants.add_argument(
        "project", type=Path, nargs="?", metavar="PROJECT", help="show this project's values"
    )
    run = command("run", "make a release", "releases/<date and time>, beside the project file")
    run.add_argument(
        "--scenario",
        dest="scenarios",
        action="append",
        metavar="NAME",
        help="project only this scenario, and the principal; may be repeated",
    )
    run.add_argument("--supersedes", type=Path, metavar="DIR", help="the release that this one revises")
    run.add_argument("--correction", action="store_true", help="that release was wrong; needs --reason")
    run.add_argument(
        "--if-changed", action="store_true", help="make none if it would repeat the latest in releases/"
    )
    command(
        "backtest",
        "score forecasts from past base years",
        "backtests/<date and time>, beside the project file",
    )
    command(
        "crosscheck",
        "fit the same models in R and JAGS, and compare",
        "crosschecks/<date and time>, beside the project file",
    )
    explain = command("explain", "say why a region's future differs from its past")
    explain.add_argument(
        "--region", default="Total", metavar="NAME", help="a region or an area (default: the whole country)"
    )
    explain.add_argument("--scenario", default="principal", metavar="NAME", help="default: principal")
    command("verify", "check that no file of a release was changed, removed or added")
    reproduce = command("reproduce", "compute a release again from its archived inputs, and compare")
    reproduce.add_argument("--run-code", action="store_true", help="run any R or JAGS code in its archive")
    diff = command("diff", "say what changed between two releases")
    diff.add_argument("earlier", type=Path, metavar="DIR", help="the earlier release")
    diff.add_argument("later", type=Path, metavar="DIR", help="the later release")
    approve = command("approve", "approve a release that someone else made")
    approve.add_argument(
        "--same-login", action="store_true", help="allow the maker's login, and say so in the public copy"
    )
    command("publish", "copy the public outputs of an approved release", "<the release>-public")
    serve = command("serve", "run a Prefect server and worker, with the project's deployments")
    serve.add_argument("--host", help="the address to listen on (default: 127.0.0.1); others need a password")
    serve.add_argument(
        "--port", type=int, metavar="N", help="default: 4200, or any free one if that is taken"
    )
    return top


def _add_rerun_options(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--set",
        dest="overrides",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="override a setting, as in projection.horizon=30; may be repeated",
    )
    command.add_argument("--as-of", type=Path, metavar="DIR", help="use the data of this earlier release")
    command.add_argument("--no-cache", dest="cache", action="store_false", help="compute every stage afresh")
    command.add_argument("--dask", metavar="ADDRESS", help="compute on the cluster of this Dask scheduler")


def _add_file_options(command: argparse.ArgumentParser) -> None:
    option = command.add_argument_group("how to read the files, as in a project file").add_argument
    option("--sheet", help="the worksheet or dataset (default: all that hold a table)")
    option("--member", help="the file in a zip archive")
    option("--range", metavar="CELLS", help="the cells that hold the table, as in B3:H40")
    option("--encoding", help="such as cp1250")
    option("--separator", choices=("comma", "semicolon", "tab", "bar"), help="what parts the fields")
    option("--decimal", choices=("point", "comma"), help="the decimal mark")
    option("--header-rows", type=int, nargs="+", default=(), metavar="N", help="the rows of headings")
    option("--label-columns", type=int, metavar="N", help="how many columns come before the numbers")
    option("--columns", metavar="YAML", help="which column is which, as in '{age: Band, count: Persons}'")
    option("--symbols", metavar="YAML", help="what signs mean, as in '{x: suppressed}'")


def main(arguments: Sequence[str] | None = None) -> int:
    options = vars(parser().parse_args(arguments))
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # on Windows, a pipe's own code page lacks most letters
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    gc.set_threshold(SELDOM)
    reuse_freed_memory()
    atexit.register(gc.freeze)  # or the last search would take a second
    signal.signal(signal.SIGINT, _interrupt)
    signal.signal(signal.SIGTERM, _interrupt)
    try:
        name = options.pop("command")
        module = import_module(f".{MODULES.get(name, 'commands')}", __package__)
        return int(getattr(module, name)(**options))
    except InputError as error:
        count = len(error.findings)
        print(f"\nmrpop stopped at {count} {'problem' if count == 1 else 'problems'}:\n", file=sys.stderr)
        for finding in error.findings:
            print(
                f"  {finding.place}: {finding.problem}\n    {finding.remedy}".rstrip(),
                end="\n\n",
                file=sys.stderr,
            )
        return BAD_INPUT
    except GateError as error:
        print(f"FAILED: {error}", file=sys.stderr)
        return GATE_FAILED
    except BrokenPipeError:
        raise
    except OSError as error:
        print(
            f"\nmrpop stopped: {error}\n  Check the permissions, and the space on the disk.", file=sys.stderr
        )
        return BAD_INPUT
    except (MemoryError, BrokenExecutor):
        print("\nmrpop stopped: it ran out of memory, or one of its processes was killed.", file=sys.stderr)
        print(
            "  Lower `projection.draws` or `operations.workers`. Finished stages are cached.", file=sys.stderr
        )
        return BAD_INPUT
    except KeyboardInterrupt:
        print("\nInterrupted. No output was written. Finished stages are cached.", file=sys.stderr)
        return INTERRUPTED


def _interrupt(*_: object) -> None:
    """Stop the fits at once: Prefect would wait for them."""
    for worker in multiprocessing.active_children():
        worker.kill()
    raise KeyboardInterrupt
