"""`python -m tampc_tools`, the same as `tampc`."""

import sys

from tampc_tools.cli import main

sys.exit(main())
