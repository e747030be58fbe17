"""`python -m bidopt` is the `bidopt` command."""

import sys

from bidopt.cli import main

if __name__ == "__main__":
    sys.exit(main())
