"""The `strikeline` command."""
