"""What the desk asks of the topics: the state of the evening, and what a ruling would do."""
