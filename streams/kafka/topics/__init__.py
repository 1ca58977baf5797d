"""Our topics: their names, their settings, and the form of their records."""
