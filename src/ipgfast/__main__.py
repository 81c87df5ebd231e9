"""``python -m ipgfast`` is the ``ipgfast`` command."""

import sys

from ipgfast.cli import main

if __name__ == "__main__":
    sys.exit(main())
