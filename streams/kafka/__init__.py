"""Kafka clients: connecting, topics, and bounded reads and writes. No Faust."""
