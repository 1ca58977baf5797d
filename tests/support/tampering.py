"""Copies of a service's topics, with something done to them."""


def copy_of(history, service, partition, tamper):
    """One partition under another prefix, as it is but for what is done to the series."""
    for name in ("series", "journal"):
        service.create_topic(topic := f"{service.prefix}.{name}")
        records = [r for r in history.records(name) if r.partition() == partition]
        copies = []
        for record in records:
            while name == "journal" and len(copies) < record.offset():
                copies.append({"value": b"in place of a transaction marker"})
            headers = [
                (key, value.replace(history.prefix.encode(), service.prefix.encode()))
                for key, value in record.headers() or ()
            ]
            copies.append({"key": record.key(), "value": record.value(), "headers": headers})
        copies = tamper(copies) if name == "series" else copies
        service.send([copy | {"partition": partition} for copy in copies], topic)
    return service


def changed(record, old, new):
    assert old in record["value"]
    return record | {"value": record["value"].replace(old, new, 1)}
