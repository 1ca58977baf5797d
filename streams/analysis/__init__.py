"""Questions asked of series events: what is listed, why, and whether it should be."""
