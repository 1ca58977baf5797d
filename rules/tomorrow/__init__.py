"""Tomorrow's book as one function of the facts, and its difference from what is published."""
