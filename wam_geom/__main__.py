"""``python -m wam_geom`` is the ``wam-geom`` command."""

import sys

from wam_geom.cli import main

if __name__ == "__main__":
    sys.exit(main())
