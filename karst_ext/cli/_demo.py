"""Survey a made-up karst site, say where to drill, and compare that with the truth.

The site is a hillside of uneven soil on uneven limestone, with a clay-filled cave, a fracture zone,
and a pocket of soil that is neither. The demo writes its data as instrument files, reads them back
as it would yours, and writes:

  report.html      the site report, with holes.csv and holes.geojson
  overview.png     the truth, the smooth image, and the answer
  soil-depth.csv   depth to rock under each conductivity sounding, beside the truth

It ends by listing the other commands to try on the same files.
"""

import argparse
import shlex

from .. import _checks, demo
from ._compiling import compile_notice
from ._options import add_output


def configure(parser: argparse.ArgumentParser) -> None:
    add_output(parser, "karst-demo")
    parser.add_argument("--seed", type=int, default=0, help="of the ground and noise; default: 0")


def run(args: argparse.Namespace) -> None:
    with compile_notice():
        for text in demo.run(args.output, _checks.count("--seed", args.seed, minimum=0)):
            print(text, flush=True)
    print(f"\nOpen {args.output / 'report.html'} and {args.output / 'overview.png'}. Then try:")
    files = {kind: args.output / name for kind, name in demo.FILES.items()}
    for words in (
        ("interpret", files["ert"], files["profile"]),
        ("fdem", files["fdem"]),
        ("profile", files["profile"]),
        ("ert", files["ert"], "--borehole", files["borehole"]),
        ("spectrum", files["spectrum"]),
    ):
        print("  karst-ext", shlex.join(map(str, (*words, "-o", args.output))))
