"""The values that every rule speaks of: decimals, months, expiries, series and the book."""
