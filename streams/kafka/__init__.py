"""The Kafka shell: the Faust worker, and every other client that we open."""
