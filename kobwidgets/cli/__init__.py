"""The ``kobwidgets`` command."""

import argparse
import sys
from collections.abc import Sequence

from kobwidgets import __version__
from kobwidgets.errors import KobError


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError(f"{text!r} is not a port. Give a whole number up to 65535")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="kobwidgets",
        description="Open the Explorer in the browser. It is served to this computer only, behind a token.",
        epilog="kobwidgets run runs Stata's oaxaca and xtoaxaca commands without a browser, and has its own --help.",
    )
    parser.add_argument(
        "file",
        nargs="?",
        metavar="FILE",
        help="a CSV, Excel, Stata, SPSS, SAS or Parquet file, or the name of an example (default: cps78_85)",
    )
    parser.add_argument("--sheet", help="the sheet of a workbook")
    parser.add_argument("--port", type=_port, help="the port (default: 8866, or any free one if that is taken)")
    parser.add_argument("--no-browser", action="store_true", help="print the address without opening it")
    parser.add_argument("--theme", choices=("light", "dark"), default="light", help="the colours (default: light)")
    parser.add_argument("--version", action="version", version=f"kobwidgets {__version__}")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    if arguments[:1] == ["run"]:
        from kobwidgets.cli import run

        return run.main(arguments[1:])
    options = _parser().parse_args(arguments)
    from kobwidgets.cli.serve import serve

    try:
        serve(options.file, options.sheet, port=options.port, browser=not options.no_browser, theme=options.theme)
    except KobError as error:
        print(f"kobwidgets: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        pass
    return 0
