"""Shares the partitions among the workers of a group."""

from typing import Any

from faust.assignor.partition_assignor import PartitionAssignor

_UNFIT = b"unfit "


class Assignor(PartitionAssignor):
    """A worker that joins as unfit gets no partition, unless all of them are unfit."""

    app: Any
    has_joined_as_unfit = False

    def metadata(self, topics: Any) -> Any:
        member = super().metadata(topics)
        self.has_joined_as_unfit = self.app.is_unfit()
        if self.has_joined_as_unfit:
            member.user_data = _UNFIT + member.user_data
        return member

    def _perform_assignment(self, cluster: Any, member_metadata: Any) -> Any:
        self._cluster = cluster
        unfit = [m for m in member_metadata.values() if m.user_data.startswith(_UNFIT)]
        for member in unfit:
            member.user_data = member.user_data.removeprefix(_UNFIT)
            if len(unfit) < len(member_metadata):
                member.subscription = []
        return super()._perform_assignment(cluster, member_metadata)

    def _protocol_assignments(self, assignments: Any, *args: Any) -> Any:
        """Faust needs a changelog with as many partitions as its source, and the tick topic can
        gain more at any time. Here several input partitions may keep their snapshots in one."""
        for table in self.app.tables.values():
            topic = table.changelog_topic_name
            if count := len(self._cluster.partitions_for_topic(topic) or ()):
                for member in assignments.values():
                    owned = member.actives.get(table.source_topic, ())
                    member.actives[topic] = sorted({number % count for number in owned})
        return super()._protocol_assignments(assignments, *args)
