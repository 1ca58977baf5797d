"""The Faust app, its tasks and its overrides."""
