"""`python -m batchline`."""

import sys

from batchline.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
