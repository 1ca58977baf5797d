"""Series topics that no worker would write."""

import json

from confluent_kafka import Producer


def plant(service, events):
    """Each is an event, or bytes. The topic has one partition, and no status beside it."""
    topic = f"{service.prefix}.series"
    if topic not in service.admin.list_topics(timeout=30).topics:
        service.create_topic(topic, partitions=1)
    service.send(map(_record, events), topic)


def abort(service, event):
    """As a worker that crashed while publishing."""
    producer = Producer(service.client | {"transactional.id": f"{service.prefix}-crashed"})
    producer.init_transactions(30)
    producer.begin_transaction()
    producer.produce(f"{service.prefix}.series", **_record(event))
    assert producer.flush(30) == 0
    producer.abort_transaction(30)


def _record(event):
    if isinstance(event, bytes):
        return {"value": event}
    return {"key": event["contract"], "value": json.dumps(event)}
