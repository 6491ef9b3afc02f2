"""The command's arguments and help."""

import argparse
import difflib
from typing import Any, NoReturn

from performability._core.errors import ModelError
from performability.modelfiles.details import FIGURES

_MAIN = """\
examples:
  performability example                        list the bundled models
  performability example bridge > bridge.toml   start from one of them
  performability run bridge.toml --plot bridge.png
  performability sweep bridge.toml --out results
  performability check bridge.toml

Results go to standard output, and all else to standard error. The exit status is 2 for bad input
or work past a limit, and 1 if check finds a difference."""

_EXAMPLES = {
    "example": ["", "erasure > code.toml"],
    "run": [
        "code.toml --set parity=4 --set 'rebuild_time=2 days'",
        "code.toml --format json",
        "mirror.toml code.toml --compare --plot both.png",
        "plant.xml --time '1 year' --plot plant.pdf",
        "plant.xml --plot tree.svg --figure structure --depth 3",
        "plant.xml --cuts 50 --samples 4096 --set pump_in_service=false",
        "backbone.gml --terminals Berlin Kiel --reliability 0.999",
        "cluster.drn --time 2000 --failed down",
        "tree.dft --time 1000",
    ],
    "sweep": [
        "code.toml --out results --plot map.png --csv results.csv",
        "code.toml --out /shared/results --scheduler tcp://127.0.0.1:8786",
    ],
    "check": ["code.toml", "links.csv --terminals A B"],
}
_PURPOSES = {
    "example": "list the bundled models, or print one",
    "run": "solve a TOML model, a fault, event or dynamic tree, a network or a chain",
    "sweep": "run a model's [sweep] table into a Parquet folder; run it again to resume",
    "check": "solve a model again with the slow reference, and print both answers",
}
_FILES = (
    "a model (.toml), a fault or event tree (one or more .xml), a dynamic fault tree (.dft, which "
    "needs --time), a network (.gml, .graphml, .csv, .txt, .xlsx) or a chain (.tra, .pexp, .drn)"
)


class _Parser(argparse.ArgumentParser):
    """A parser that raises `ModelError`, with a suggestion, in place of printing its usage."""

    commands: dict[str, "_Parser"]

    def parse_args(self, args: Any = None, namespace: Any = None) -> Any:
        options, extra = self.parse_known_args(args, namespace)
        if extra:  # Only a flag that this command takes is worth suggesting.
            own, flag = self.commands.get(options.command, self), extra[0].partition("=")[0]
            flags = list(own._option_string_actions)
            others = [k for k, x in self.commands.items() if flag in x._option_string_actions]
            message = f"unrecognized arguments: {' '.join(extra)}"
            if others and flag not in flags:
                own.error(f"{message}; {flag} is an option of {' and '.join(others)}")
            own._refuse(message, flag, flags)
        return options

    def _check_value(self, action: argparse.Action, value: Any) -> None:
        try:
            super()._check_value(action, value)
        except argparse.ArgumentError as error:
            self._refuse(str(error), value, list(action.choices or ()))

    def error(self, message: str) -> NoReturn:
        self._refuse(message, "", [])

    def _refuse(self, message: str, word: str, known: list[str]) -> NoReturn:
        near = difflib.get_close_matches(word, known, 1)
        advice = f"did you mean {near[0]}?" if near else f"see {self.prog} --help"
        raise ModelError(f"{message}; {advice}")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *arguments: Any) -> NoReturn:
        from importlib.metadata import version

        print(f"performability {version('performability')}")
        parser.exit()


def parser() -> argparse.ArgumentParser:
    # No abbreviations: a later flag would otherwise break a script that used one.
    style: dict[str, Any] = {
        "formatter_class": argparse.RawDescriptionHelpFormatter,
        "allow_abbrev": False,
    }
    main = _Parser(
        prog="performability",
        description="How likely a fault-tolerant system is to work, and how well it performs.",
        epilog=_MAIN,
        **style,
    )
    main.add_argument("--version", action=_Version, nargs=0, help="print the version and exit")
    subparsers = main.add_subparsers(dest="command", metavar="COMMAND")
    commands = {}
    for name, purpose in _PURPOSES.items():
        lines = "".join(f"\n  performability {name} {line}".rstrip() for line in _EXAMPLES[name])
        commands[name] = subparsers.add_parser(
            name,
            help=purpose,
            description=f"{purpose[0].upper()}{purpose[1:]}.",
            epilog=f"examples:{lines}",
            **style,
        )
    commands["example"].add_argument("name", nargs="?", metavar="NAME", help="the model to print")
    _add_run(commands["run"])
    _add_sweep(commands["sweep"])
    for name in ("run", "check"):
        _add_files(commands[name])
    for name in ("run", "sweep", "check"):
        _add_common(commands[name])
    main.commands = commands
    return main


def _add_run(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add(
        "--plot", metavar="PATH", help="draw to a .png, .svg or .pdf file, or the structure to .dot"
    )
    add(
        "--figure",
        action="append",
        choices=["curve", "bounds", *FIGURES, "structure"],
        help="what to draw; repeat it for several, but structure stands alone and needs Graphviz "
        "(default: what suits the model)",
    )
    add(
        "--depth",
        type=int,
        metavar="N",
        help="draw so many levels of the structure (default: as many as stay readable)",
    )
    add(
        "--measure",
        action="append",
        metavar="NAME",
        help="a measure to draw, or to compare designs by",
    )
    add("--compare", action="store_true", help="put all the files side by side, as designs")
    add("--cuts", type=int, metavar="N", help="list so many of the likeliest cuts (default: 10)")
    add("--samples", type=int, metavar="N", help="draw a fault or event tree's deviates N times")
    add("--seed", type=int, metavar="S", help="of those draws (default: 0)")
    add(
        "--bounds",
        type=int,
        metavar="SETS",
        help="give only bounds, from so many minimal paths and cuts, for a dense network",
    )


def _add_sweep(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("files", nargs=1, metavar="MODEL", help="a .toml model with a [sweep] table")
    add("--out", required=True, metavar="DIR", help="the folder for the results")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")
    add("--workers", type=int, default=1, metavar="N", help="threads; -1 is every core")
    add("--measure", action="append", metavar="NAME", help="compute this one; may be repeated")
    add("--plot", metavar="PATH", help="draw the first two axes to a .png, .svg or .pdf file")
    add("--csv", metavar="PATH", help="also write all rows to a CSV file")


def _add_files(command: argparse.ArgumentParser) -> None:
    command.add_argument("files", nargs="+", metavar="FILE", help=_FILES)
    add = command.add_argument_group("for files that are not TOML models").add_argument
    add("--terminals", nargs="+", metavar="NODE", help="the nodes that must be connected, or all")
    add("--by", choices=["id", "label"], help="how terminals name nodes (default: the id first)")
    add("--reliability", metavar="P", help="of every link, such as 0.999 or 99.9%%")
    add("--unreliability", metavar="Q", help="the same, by the probability of failing")
    add("--top", metavar="GATE", help="a fault tree's top event, if several could be")
    add("--initiating-event", metavar="NAME", help="follow only its event tree (default: all)")
    add(
        "--time",
        metavar="T",
        help="for a fault tree (default: 8760 h), a dynamic fault tree (needed), or a chain or "
        "network (default: the long run)",
    )
    add("--failed", nargs="+", metavar="LABEL", help="a chain's failed states, by label or number")
    add("--kind", choices=["continuous", "discrete"], help="of a chain whose file does not say")


def _add_common(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="set any value of the model; the end of its key is enough; may be repeated",
    )
    add("--format", choices=["table", "json", "csv"], default="table", help="(default: table)")
    add("--memory", metavar="SIZE", help="the most that a step may take, such as 4GB")
    add("--seconds", type=float, metavar="S", help="the longest that a step may take")
