"""What an operator, or retention, can do to a service's topics."""

from confluent_kafka import ConsumerGroupTopicPartitions, KafkaError, KafkaException, TopicPartition
from confluent_kafka.admin import (
    AdminClient,
    AlterConfigOpType,
    ConfigEntry,
    ConfigResource,
    NewPartitions,
)

from tests.support.broker import wait_for

_WHILE_IT_MOVES = (
    KafkaError.NOT_COORDINATOR,
    KafkaError.COORDINATOR_NOT_AVAILABLE,
    KafkaError.COORDINATOR_LOAD_IN_PROGRESS,
)


def delete_topics(service, *names):
    for deletion in service.admin.delete_topics(list(names)).values():
        deletion.result(30)
    wait_for(lambda: not service.admin.list_topics().topics.keys() & names, "deletion")


def delete_snapshots(service):
    delete_topics(service, *(f"{service.prefix}.{stage}-snapshots" for stage in ("track", "list")))


def age_out(service, topic, partition, before=-1):
    for deletion in service.admin.delete_records(
        [TopicPartition(topic, partition, before)]
    ).values():
        deletion.result(30)


def set_setting(service, topic, name, value):
    entry = ConfigEntry(name, str(value), incremental_operation=AlterConfigOpType.SET)
    resource = ConfigResource("topic", topic, incremental_configs=[entry])
    service.admin.incremental_alter_configs([resource])[resource].result(60)


def add_partitions(service, topic, total):
    service.admin.create_partitions([NewPartitions(topic, total)])[topic].result(60)
    wait_for(lambda: len(service.partitions(topic)) == total, "the new partitions")


def committed_offset(service, partition):
    wanted = [TopicPartition(service.ticks, partition)]
    request = [ConsumerGroupTopicPartitions(service.prefix, wanted)]
    found = service.admin.list_consumer_group_offsets(request)[service.prefix].result(30)
    return found.topic_partitions[0].offset


def coordinator_of(service):
    """The id of the broker that keeps the workers' group."""

    def asked():
        admin = AdminClient(service.client)  # an older one remembers where the group was
        (answer,) = admin.describe_consumer_groups([service.prefix]).values()
        try:
            return answer.result(30).coordinator
        except KafkaException as error:
            if error.args[0].code() not in _WHILE_IT_MOVES:
                raise
            return None

    return wait_for(asked, "the group's coordinator").id
