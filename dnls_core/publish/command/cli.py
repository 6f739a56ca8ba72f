"""The `dnls` command."""

import argparse
import ast
import math
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..sources import PROFILES, RESULTS, BookError, notebooks


def _count(text: str) -> int:
    if not text.isdigit() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"expected a positive integer, not {text!r}")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="dnls", description="Build and recompute the book.")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary)
        sub.add_argument(
            "chapters", nargs="*", help="numbers or names, such as 7 or example1 (default: all)"
        )
        sub.add_argument(
            "--scheduler", metavar="ADDRESS", help="run the studies on this Dask cluster"
        )
        sub.set_defaults(parameter=[], profile="quick")
        return sub

    book = command("book", "execute the notebooks and build the site")
    book.add_argument(
        "--profile", choices=PROFILES, default="paper", help="default: %(default)s"
    )
    book.add_argument(
        "--out", type=Path, default=Path("_build/html"), help="default: %(default)s"
    )
    book.add_argument(
        "-p", "--parameter", nargs=2, action="append", metavar=("NAME", "VALUE"),
        help="set a variable of the notebooks' parameters cell",
    )  # fmt: skip
    book.add_argument(
        "--fresh", action="store_true", help="execute also the notebooks that are unchanged"
    )
    command("refresh", "rewrite the committed notebooks' outputs, in the quick profile")
    compute = command("compute", "compute the samples that the stored results lack")
    modes = compute.add_mutually_exclusive_group()
    for mode, summary in {
        "replace": "overwrite stale or damaged studies",
        "keep": "keep a stale study if a recomputed sample agrees with it",
        "adopt": "compute nothing, but record the code in files that have no digest of it",
    }.items():
        modes.add_argument(
            f"--{mode}", action="store_const", dest="mode", const=mode, help=summary
        )
    compute.set_defaults(mode="resume")
    for sub in (book, compute):
        sub.add_argument(
            "--samples", type=_count, metavar="N", help="at most N samples a study"
        )
        sub.add_argument(
            "--results",
            type=Path,
            default=RESULTS,
            metavar="DIR",
            help="default: the book's own",
        )
    reproduce = command("reproduce", "recompute every stored study, resumably, and compare")
    reproduce.add_argument(
        "--out", type=Path, default=Path("_build/reproduced"), help="default: %(default)s"
    )
    verify = command("verify", "recompute one sample of each stored study and compare")
    verify.add_argument(
        "--max-seconds", type=float, default=math.inf, metavar="S",
        help="pass over studies that take longer than this a sample",
    )  # fmt: skip
    return parser


def _literal(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text


def _run(args: argparse.Namespace) -> None:
    from . import execution, recompute, site

    chosen = notebooks(args.chapters)
    given = {name: _literal(value) for name, value in args.parameter}
    if "profile" in given:
        raise BookError("set the profile with --profile")
    execution.check_parameters(chosen, given)
    parameters = {"profile": args.profile, "scheduler": args.scheduler, **given}

    if args.command == "book":
        variables = {
            "DNLS_RESULTS": str(args.results.resolve()),
            "DNLS_MODE": "read",
            "DNLS_SAMPLES": str(args.samples or ""),
        }
        site.build(chosen, parameters, variables, args.out, args.fresh)
    elif args.command == "refresh":
        for path in chosen:
            notebook, seconds = execution.execute(path, parameters, {"DNLS_SAMPLES": ""})
            site.shrink_pictures(notebook)
            site.save(notebook, path)
            print(f"  took {seconds:.0f} s")
    elif args.command == "compute":
        recompute.compute(chosen, parameters, args.results, args.samples, args.mode)
    elif args.command == "reproduce":
        recompute.reproduce(chosen, parameters, args.out)
    else:
        recompute.verify(chosen, parameters, args.max_seconds)


def main(argv: Sequence[str] | None = None) -> int:
    args = _parser().parse_args(argv)
    try:
        _run(args)
    except ModuleNotFoundError as error:
        print(f"dnls: {error}; install dnls-core with its 'book' extra", file=sys.stderr)
        return 1
    except (BookError, OSError, ValueError) as error:
        print(f"dnls: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("dnls: interrupted", file=sys.stderr)
        return 130
    return 0
