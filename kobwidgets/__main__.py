"""``python -m kobwidgets``, the same as the ``kobwidgets`` command."""

import sys

from kobwidgets.cli import main

if __name__ == "__main__":
    sys.exit(main())
