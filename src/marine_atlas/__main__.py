"""`python -m marine_atlas` is the `marine-atlas` command."""

import sys

from marine_atlas.cli import main

if __name__ == "__main__":
    sys.exit(main())
