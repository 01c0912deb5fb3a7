"""The `chronodec` command."""

import sys

from . import _core


def main() -> int:
    return _core.command(["chronodec", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
