"""What the desk asks of the topics: the evening, the rejects, and what a ruling would do."""
