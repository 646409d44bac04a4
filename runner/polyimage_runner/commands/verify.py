"""`polyimage verify`: check a saved proof, and print what it proves."""

from argparse import Namespace

import polyimage
from polyimage_runner.support.wording import printable


def run(arguments: Namespace) -> int:
    print(printable(polyimage.verify(arguments.result)))
    return 0
