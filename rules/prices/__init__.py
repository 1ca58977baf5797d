"""Which prices count, when a session ends, and when its close is held."""
