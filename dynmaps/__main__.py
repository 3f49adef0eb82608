"""`python -m dynmaps`."""

from dynmaps.cli import run

run()
