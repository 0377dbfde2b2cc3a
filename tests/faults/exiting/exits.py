"""A plug-in whose library gives up when it is imported."""

import sys

sys.exit("no licence server")
