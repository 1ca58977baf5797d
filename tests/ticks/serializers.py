"""Messages in Confluent's framing, written by confluent-kafka's own serializers."""

import json

from confluent_kafka.schema_registry import Schema, SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.schema_registry.confluent.type import decimal_pb2
from confluent_kafka.schema_registry.json_schema import JSONSerializer
from confluent_kafka.schema_registry.protobuf import ProtobufSerializer
from confluent_kafka.serialization import SerializationContext
from google.protobuf import (
    descriptor_pb2,
    descriptor_pool,
    duration_pb2,
    message_factory,
    text_format,
    timestamp_pb2,
    wrappers_pb2,
)
from google.type import date_pb2, money_pb2

_IMPORTED = (decimal_pb2, timestamp_pb2, wrappers_pb2, duration_pb2, date_pb2, money_pb2)
_FILES = [
    """name: "market/venue.proto" package: "market" syntax: "proto3"
    message_type { name: "Instrument" field { name: "ric" number: 1 type: TYPE_STRING } }
    """,
    """name: "market/trade.proto" package: "market" syntax: "proto3"
    dependency: "market/venue.proto" %s
    enum_type { name: "Kind" value { name: "TRADE" number: 0 } value { name: "CANCEL" number: 1 } }
    message_type {
      name: "Trade"
      field { name: "instrument" number: 1 type_name: ".market.Instrument" }
      field { name: "ts" number: 2 type_name: ".google.protobuf.Timestamp" }
      field { name: "price" number: 3 type_name: ".confluent.type.Decimal" }
      field { name: "kind" number: 4 type_name: ".market.Kind" }
      field { name: "high" number: 5 type: TYPE_DOUBLE }
      field { name: "month" number: 6 type: TYPE_STRING }
      field { name: "delay" number: 7 type_name: ".google.protobuf.Duration" }
      field { name: "single" number: 8 type: TYPE_FLOAT }
      field { name: "wrapped" number: 9 type_name: ".google.protobuf.DoubleValue" }
      field { name: "money" number: 10 type_name: ".google.type.Money" }
      field { name: "day" number: 11 type_name: ".google.type.Date" }
      field { name: "previous" number: 12 type_name: ".market.Trade" }
    }
    message_type {
      name: "Feed"
      nested_type {
        name: "Packet"
        field { name: "trades" number: 1 label: LABEL_REPEATED type_name: ".market.Trade" }
      }
    }
    """.replace("%s", " ".join(f'dependency: "{one.DESCRIPTOR.name}"' for one in _IMPORTED)),
]


def _protobuf_classes(*names):
    pool = descriptor_pool.Default()
    for text in _FILES:
        file = text_format.Parse(text, descriptor_pb2.FileDescriptorProto())
        pool.AddSerializedFile(file.SerializeToString())
    return [message_factory.GetMessageClass(pool.FindMessageTypeByName(name)) for name in names]


Trade, Packet = _protobuf_classes("market.Trade", "market.Feed.Packet")


def avro_record(name="Tick", **fields):
    listed = [{"name": field, "type": kind} for field, kind in fields.items()]
    return {"type": "record", "name": name, "fields": listed}


def avro_writer(registry, schema, references=(), subject="ticks"):
    whole = Schema(json.dumps(schema), "AVRO", list(references))
    return _writer(AvroSerializer(_client(registry), whole), subject)


def json_schema_writer(registry, schema):
    return _writer(JSONSerializer(json.dumps({"title": "Tick"} | schema), _client(registry)))


def protobuf_writer(registry, kind):
    return _writer(ProtobufSerializer(kind, _client(registry)))


def _client(registry):
    return SchemaRegistryClient({"url": registry.url})


def _writer(serializer, subject="ticks"):
    return lambda value: serializer(value, SerializationContext(subject, "value"))
