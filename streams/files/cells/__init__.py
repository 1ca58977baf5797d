"""What one cell says: dates, times and numbers as people write them."""
