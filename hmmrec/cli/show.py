"""Draw how an ink was read, as SVG: each symbol coloured and labelled, and the layout tree.
examples:
  hmmrec show formula.inkml --out formula.svg
  hmmrec show photo.jpg --out photo.svg          what the network saw, over the picture
  hmmrec show notebook.xopp:2 > page.svg         one ink of a file that holds several

Open the file in a browser. Resting the pointer on a symbol shows its probability and its stroke numbers.
Strokes that the reading leaves out are grey. A stroke that two symbols share has both their colours.
In a picture each candidate symbol has a yellow box, the stronger the likelier.
"""

import argparse

from hmmrec.batch import processes
from hmmrec.cli import options
from hmmrec.cli.output_files import OutputFiles, check_extension
from hmmrec.errors import InkError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("path", metavar="PATH", help="a file, or - for standard input")
    parser.add_argument("--out", metavar="FILE", help="the SVG file to write (default: standard output)")
    options.add_recognizer_options(parser)


def run(arguments: argparse.Namespace) -> int:
    check_extension(arguments.parser, arguments.out, "SVG", "svg", "xml", "html", "htm", "xhtml")
    processes.use_one_thread()
    from hmmrec.formats.content import Picture
    from hmmrec.formats.inputs import named_file, read_input
    from hmmrec.notation.svg import to_svg
    from hmmrec.pictures import PicturedInk, backdrop

    item = read_input(arguments.path)
    ink = item.read()
    if isinstance(ink, InkError):
        raise ink
    reading = processes.shared_recognizer(arguments.model, arguments.vocabulary, arguments.profile).recognize(ink)[0]
    picture = backdrop(item.content.data, item.source) if isinstance(item.content, Picture) else None
    drawing = to_svg(ink, reading.layout, picture, ink.candidates() if isinstance(ink, PicturedInk) else ())
    if arguments.out in (None, "-"):
        options.print_result(drawing)
    else:
        OutputFiles([named_file(arguments.path).path, arguments.vocabulary]).write(arguments.out, drawing, item.source)
    return 0
