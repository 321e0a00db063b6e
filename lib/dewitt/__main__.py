"""`python -m dewitt`."""

from dewitt.cli.main import main

main()
