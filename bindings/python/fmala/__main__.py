"""The `fmala` command."""

import os
import sys

from ._build import core


def main() -> int:
    return core.run_command([b"fmala", *map(os.fsencode, sys.argv[1:])])


if __name__ == "__main__":
    sys.exit(main())
