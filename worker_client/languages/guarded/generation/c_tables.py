"""The constant tables that generated code refers to."""

from collections.abc import Iterator, Sequence

from worker_client.languages.guarded.packing.layout import Layout
from worker_client.languages.guarded.program import Channel, Queue, Variable


class Tables:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._constants: dict[tuple[int, ...], str] = {}
        self._buffers: dict[Channel, int] = {}
        self.most_fields = 1

    def constants(self, values: Sequence[int]) -> str:
        return self._constants.setdefault(tuple(values), f"table{len(self._constants)}")

    def buffer(self, channel: Channel) -> int:
        """Its index in `buffers`. Index 0 has no room, and stands in where the choice of a channel fails."""
        self.allow_fields(len(channel.buffers))
        return self._buffers.setdefault(channel, len(self._buffers) + 1)

    def allow_fields(self, count: int) -> None:
        self.most_fields = max(self.most_fields, count)

    def choice(self, queue: Queue) -> tuple[str, int]:
        """The name and length of a table from keys to indices in `buffers`."""
        indices = [0] * (max(queue.channels, default=0) + 1)
        for key, channel in queue.channels.items():
            indices[key] = self.buffer(channel)
        return self.constants(indices), len(indices)

    def definitions(self) -> Iterator[str]:
        """For the code translated so far."""
        for values, name in self._constants.items():
            bits = 16 if -(1 << 15) <= min(values) <= max(values) < 1 << 15 else 32
            yield f"static const int{bits}_t {name}[] = {{{', '.join(map(str, values))}}};"
        yield f'#define MOST_FIELDS {self.most_fields}\n#include "buffers.h"'
        yield "static const buffer_t buffers[] = {{0},"
        for channel in self._buffers:
            length, *columns = list(map(self._column, channel.variables)) or ["{0}"]
            yield f"{{{channel.capacity}, {length}, {{{', '.join(columns) or 0}}}}},"
        yield "};"

    def _column(self, variable: Variable) -> str:
        field, (low, high) = self._layout.fields.get(variable), variable.bounds
        start, bits, least = (field.start, field.bits, field.low) if field else (0, 0, 0)
        return f"{{{start}, {bits}, {least}, {low}, {high - low}u}}"
