"""Names the formats that we do not read, by their first bytes."""

import re

_NEEDED = "only JSON and Confluent's framing are read"
_STARTS = {
    re.compile(start, re.DOTALL): look
    for start, look in {
        rb"\x03[\x00\x05].{16}": "AWS Glue's framing",
        rb"\x00{5}": "Apicurio's framing, whose schema id has eight bytes",
        rb"Obj\x01": "an Avro container file",
        rb"\xc3\x01": "Avro's single-object encoding",
        rb"\x1f\x8b|\x28\xb5\x2f\xfd": "a value that its producer compressed",
        rb"8=FIX": "FIX",
    }.items()
}
_CONTROL = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]")
_VARINT = re.compile(rb"[\x80-\xff]{0,9}[\x00-\x7f]")
_FIXED_BYTES = {1: 8, 5: 4}  # by Protobuf's wire type


def look_of(message: bytes) -> str | None:
    """The end of a sentence about a message that is not JSON. None if it is just other text."""
    for start, look in _STARTS.items():
        if start.match(message):
            return f"looks like {look}; {_NEEDED}"
    if message.lstrip().startswith((b'{"', b"[{")) or not _CONTROL.search(message):
        return None
    look = (
        "Protobuf with no registry, or"
        if _is_protobuf(message)
        else "a binary format, such as Avro,"
    )
    return f"looks like {look} with its schema id in a record header; {_NEEDED}"


def _is_protobuf(message: bytes) -> bool:
    """Whether tagged fields fill it exactly."""
    position = 0
    while tag := _VARINT.match(message, position):
        wire_type, position = tag[0][0] & 7, tag.end()
        if wire_type in _FIXED_BYTES:
            position += _FIXED_BYTES[wire_type]
        elif wire_type in (0, 2) and (number := _VARINT.match(message, position)):
            length = sum((byte & 127) << 7 * place for place, byte in enumerate(number[0]))
            position = min(number.end() + (length if wire_type else 0), len(message) + 1)
        else:
            return False
    return position == len(message)
