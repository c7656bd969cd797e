"""Run the command line as ``python -m labhelpers``."""

import sys

from labhelpers.cli import main

if __name__ == "__main__":
    sys.exit(main())
