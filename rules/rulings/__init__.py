"""The kinds of ruling, and the checks that may refuse each."""
