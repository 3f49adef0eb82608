"""`python -m dynmaps`."""

from dynmaps.cli import main

main(prog_name="dynmaps")
