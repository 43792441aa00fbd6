"""The channels of the lowered program.

Each buffer is one. Rendezvous channels that one statement chooses among become one, whose messages carry the number
of the channel in front.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial

from worker_client.languages.guarded.program import Channel
from worker_client.languages.promela.analysis.channel_flow import ChannelFlow
from worker_client.languages.promela.analysis.instances import MAX_CHANNELS, Instance
from worker_client.languages.promela.front_end.syntax import Receive, Reference, Send, Type
from worker_client.languages.promela.lowering.storage import Storage


class Channels:
    def __init__(self, storage: Storage) -> None:
        self._storage = storage
        self._made = storage.population.channels
        self._flow = ChannelFlow(storage.population)
        # By the numbers that `chan` variables hold.
        self.lowered: dict[int, Channel] = {}
        # Those whose messages carry a number.
        self.shared: set[Channel] = set()
        for numbers in self._groups():
            self._add(numbers)

    @property
    def has_rendezvous(self) -> bool:
        return not all(map(self.is_buffer, self._made))

    def named(self, instance: Instance | None, channel: Reference) -> list[int]:
        """The numbers of the channels that it can name."""
        return sorted(self._flow.named(instance, channel))

    def is_buffer(self, number: int) -> bool:
        return self._made[number].type.capacity > 0

    def width(self, number: int) -> int:
        return len(self._made[number].type.fields)

    def _groups(self) -> list[list[int]]:
        group_of = {number: {number} for number in self._made}
        for alike in self._choices():
            joined = {member for number in alike for member in group_of[number]}
            group_of.update(dict.fromkeys(joined, joined))
        return [sorted(group) for number, group in group_of.items() if number == min(group)]

    def _choices(self) -> Iterator[list[int]]:
        """Rendezvous channels with equal fields that one send or receive can use."""
        for instance in self._storage.instances:
            for step in self._storage.population.graphs[instance.proctype].steps():
                if isinstance(step.action, Send | Receive):
                    by_fields: dict[tuple[Type, ...], list[int]] = defaultdict(list)
                    for number in self.named(instance, step.action.channel):
                        if not self.is_buffer(number):
                            by_fields[tuple(self._made[number].type.fields)].append(number)
                    yield from by_fields.values()

    def _add(self, numbers: list[int]) -> None:
        capacity, types = self._made[numbers[0]].type
        fields = list(map(self._storage.bounds, types))
        name = self._storage.channel_names[numbers[0]]
        if capacity:
            channel = Channel.buffered(name, fields, capacity)
            for buffer, type_ in zip(channel.buffers, types, strict=True):
                buffer.show = self._storage.show(type_)
        elif len(numbers) == 1:
            channel = Channel(name, fields)
        else:
            channel = Channel(f"{name}...", [(0, MAX_CHANNELS), *fields])
            self.shared.add(channel)
        channel.spell = partial(self._spell, numbers)
        self._storage.program.channels[channel.name] = channel
        self.lowered.update(dict.fromkeys(numbers, channel))

    def _spell(self, numbers: list[int], values: list[int]) -> tuple[str, str]:
        """The name of the channel and the message, for a diagram."""
        number, *fields = values if len(numbers) > 1 else [numbers[0], *values]
        types = self._made[number].type.fields
        shown = (str(self._storage.show(type_)(value)) for type_, value in zip(types, fields, strict=True))
        return self._storage.channel_names[number], ",".join(shown)
