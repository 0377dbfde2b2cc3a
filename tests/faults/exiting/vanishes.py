"""A plug-in whose compiled part ends the process when it is imported."""

import os

os._exit(3)
