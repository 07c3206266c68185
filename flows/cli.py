"""The command line. It imports nothing heavy until a command runs."""

import argparse
import multiprocessing
import signal
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from mrpop.findings import InputError

BAD_INPUT = 2
INTERRUPTED = 130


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
        if name != "demo":
            added.add_argument("project", type=Path, metavar="PROJECT", help="a project file, or its folder")
            added.add_argument(
                "--data", type=Path, metavar="DIR", help="the tables' folder, instead of `data`"
            )
        return added

    demo = command("demo", "simulate a country and project it", "demo, then demo-2, ...")
    demo.add_argument("--regions", type=int, default=6, metavar="N", help="how many regions (default: 6)")
    command("check", "load and validate the tables, and fit nothing")
    command("run", "make a release", "releases/<date and time>, beside the project file")
    command(
        "backtest",
        "score forecasts from past base years",
        "backtests/<date and time>, beside the project file",
    )
    return top


def main(arguments: Sequence[str] | None = None) -> int:
    options = vars(parser().parse_args(arguments))
    signal.signal(signal.SIGINT, _interrupt)
    signal.signal(signal.SIGTERM, _interrupt)
    try:
        from . import commands

        return int(getattr(commands, options.pop("command"))(**options))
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
