"""Choose a command, run it, and turn what goes wrong into a message and an exit status."""

import argparse
import importlib
import io
import sys
import warnings
from collections.abc import Sequence

from .. import __version__
from ._messages import Messages
from ._paths import check_folder

#: Command ``name`` lives in module ``_name``, which defines ``configure(parser)`` and
#: ``run(args)`` and whose docstring is the command's description.
COMMANDS = {
    "demo": "survey a made-up karst site, and say where to drill",
    "interpret": "say where to drill, how deep and how sure, in a report",
    "fdem": "invert conductivity-meter files for the soil-rock interface",
    "profile": "read the curves of a combined resistivity profile",
    "ert": "invert resistivity data, guided by boreholes and radar",
    "spectrum": "fit a complex-resistivity spectrum",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run ``karst-ext`` with these arguments and return its exit status."""
    argv = sys.argv[1:] if argv is None else list(argv)
    chosen = next((word for word in argv if word in COMMANDS), "")
    try:
        return _run(_parser(chosen).parse_args(argv or ["--help"], argparse.Namespace(argv=argv)))
    except KeyboardInterrupt:
        print("karst-ext: interrupted", file=sys.stderr)
        return 130


def _run(args: argparse.Namespace) -> int:
    messages = Messages(args)
    args.warnings = messages.warnings
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A code page may lack a file's letters.
    try:
        with warnings.catch_warnings():
            warnings.showwarning = messages.warning
            check_folder(args.output)
            args.run(args)
    except Exception as error:
        return messages.error(error)
    return 0


def _parser(chosen: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="karst-ext", description="Karst geophysics, from instrument files to figures."
    )
    parser.add_argument("--version", action="version", version=__version__)
    tracing = "show where in the code an error arose"
    parser.add_argument("--traceback", action="store_true", help=tracing)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(
            name, help=summary, formatter_class=argparse.RawDescriptionHelpFormatter
        )
        if name == chosen:
            module = importlib.import_module(f"._{name}", __package__)
            command.description = module.__doc__
            module.configure(command)
            command.add_argument(
                "--traceback", action="store_true", default=argparse.SUPPRESS, help=tracing
            )
            command.set_defaults(run=module.run)
    return parser
