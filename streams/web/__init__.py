"""The dashboard, its JSON, the metrics and the health checks."""
