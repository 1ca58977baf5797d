"""Synthetic prices for the demo."""
