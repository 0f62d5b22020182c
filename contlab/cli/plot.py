"""`contlab plot`: the figures of a stored result, drawn again with nothing computed."""

import sys
from argparse import ArgumentParser, Namespace

from contlab.results.figure_table import FORMATS, WIDTHS
from contlab.support.errors import InputError
from contlab.support.lettering import printable


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="a folder written by run or verify")
    parser.add_argument("--study", metavar="FILE", help="draw the figures that this study declares")
    parser.add_argument("--width", choices=WIDTHS, help="the width of every figure")
    parser.add_argument(
        "--format", choices=FORMATS, action="append", help="draw only this format; may be repeated"
    )


def plot(options: Namespace) -> int:
    from contlab.formats.targets import find_study
    from contlab.report.folder import as_folder, redraw, result_folders

    folder = as_folder(options.folder)
    folders = result_folders(folder)
    if options.study is not None and folders != [folder]:
        raise InputError(f"--study restyles one result; name one of the folders in {folder}")
    figures = None if options.study is None else find_study(options.study).figure
    formats = list(dict.fromkeys(options.format or FORMATS))
    for each in folders:
        written, warnings = redraw(each, figures, options.width, formats)
        for name in written:
            print(printable(str(each / name)), flush=True)
        for warning in warnings:
            print(f"warning: {printable(warning)}", file=sys.stderr)
    return 0
