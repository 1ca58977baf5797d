"""Connecting to Kafka. All that reaches into aiokafka's internals is here."""
