"""The same as the installed command rotdoa-train. See --help."""

import sys

from agents.commands.train import main

if __name__ == "__main__":
    sys.exit(main())
