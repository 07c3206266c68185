"""The command line. It imports nothing heavy until a command runs."""

import argparse
import multiprocessing
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from mrpop.findings import InputError

BAD_INPUT = 2
INTERRUPTED = 130
OWN_MODULES = ("check", "init", "read")
"""The commands that have a module of their name, so that they start without the others' imports."""


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="mrpop",
        description="Probabilistic regional population projections.",
        epilog="Exit codes: 0 success; 2 bad input or usage; 3 a quality gate failed.",
    )
    top.add_argument("--version", action="version", version=f"mrpop {version('mrpop')}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str, out: str | None = None) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        if out:
            added.add_argument(
                "--out", type=Path, metavar="DIR", help=f"a new or empty folder (default: {out})"
            )
        if name not in ("demo", "init", "read"):
            added.add_argument("project", type=Path, metavar="PROJECT", help="a project file, or its folder")
            added.add_argument(
                "--data", type=Path, metavar="DIR", help="the tables' folder, instead of `data`"
            )
        return added

    demo = command("demo", "simulate a country and project it", "demo, then demo-2, ...")
    demo.add_argument("--regions", type=int, default=6, metavar="N", help="how many regions (default: 6)")
    init = command("init", "write a commented project file and template tables")
    init.add_argument("folder", type=Path, metavar="DIR", help="where to write them; nothing is overwritten")
    read = command("read", "print any table as tidy long CSV, as mrpop sees it")
    read.add_argument("file", type=Path, metavar="FILE")
    read.add_argument("--sheet", help="the worksheet or dataset (default: all that hold a table)")
    read.add_argument("--member", help="the file in a zip archive")
    read.add_argument("--encoding", help="such as cp1250")
    read.add_argument("--decimal", choices=("point", "comma"), help="the decimal mark")
    read.add_argument(
        "--header-rows", type=int, nargs="+", default=(), metavar="N", help="the rows of headings"
    )
    read.add_argument(
        "--label-columns", type=int, metavar="N", help="how many columns come before the numbers"
    )
    check = command("check", "load and validate the tables, and fit nothing")
    check.add_argument(
        "--report",
        type=Path,
        metavar="FILE",
        help="the report (default: validation.html, beside the project file)",
    )
    command("run", "make a release", "releases/<date and time>, beside the project file")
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
    return top


def main(arguments: Sequence[str] | None = None) -> int:
    options = vars(parser().parse_args(arguments))
    signal.signal(signal.SIGINT, _interrupt)
    signal.signal(signal.SIGTERM, _interrupt)
    try:
        name = options.pop("command")
        module = import_module(f".{name if name in OWN_MODULES else 'commands'}", __package__)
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
    except KeyboardInterrupt:
        print("\nInterrupted. No output was written.", file=sys.stderr)
        return INTERRUPTED


def _interrupt(*_: object) -> None:
    """Stop the fits at once: Prefect would wait for them."""
    for worker in multiprocessing.active_children():
        worker.kill()
    raise KeyboardInterrupt
