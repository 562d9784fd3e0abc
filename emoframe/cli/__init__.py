"""The command line: thin commands over the Python API.

Commands import what they need when they run, so that ``--help`` and ``list`` answer at once.
"""

from emoframe.cli.app import app, main

__all__ = ["app", "main"]
