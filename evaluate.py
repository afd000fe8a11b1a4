"""The same as the installed command rotdoa-evaluate. See --help."""

import sys

from agents.commands.evaluate import main

if __name__ == "__main__":
    sys.exit(main())
