"""`python -m streams.cli` is `strikeline`."""

from streams.cli.main import main

main()
