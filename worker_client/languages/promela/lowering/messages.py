"""The transitions of a send or a receive: one for the buffers that it can use, and one for each rendezvous channel."""

from collections import defaultdict

from worker_client.languages.guarded.program import (
    Append,
    Assignment,
    Channel,
    Expression,
    HasRoom,
    Read,
    Received,
    Take,
    Transition,
)
from worker_client.languages.promela.analysis.instances import Instance
from worker_client.languages.promela.front_end.syntax import Receive, Reference, Send
from worker_client.languages.promela.lowering.building import all_of, any_of, binary, equals, is_among, negation
from worker_client.languages.promela.lowering.channels import Channels
from worker_client.languages.promela.lowering.draft import Draft
from worker_client.languages.promela.lowering.event_trace import EventTrace
from worker_client.languages.promela.lowering.expressions import Translator
from worker_client.languages.promela.lowering.storage import Storage


class Messages:
    def __init__(
        self, storage: Storage, channels: Channels, trace: EventTrace | None, instance: Instance, translator: Translator
    ) -> None:
        self._storage = storage
        self._channels = channels
        self._trace = trace
        self._instance = instance
        self._translator = translator

    def send(self, draft: Draft, send: Send) -> list[Transition]:
        named = self._channels.named(self._instance, send.channel)
        usable = [number for number in named if self._channels.width(number) == len(send.values)]
        selector, values = self._translator.value(send.channel), list(map(self._translator.value, send.values))
        transitions = self._unusable(draft, send.channel, named, usable, len(values))
        transitions += draft.failure(self._is_gone(selector, usable), "the process that made this channel has ended")
        if any(map(self._channels.is_buffer, usable)):
            queue = self._translator.queue(send.channel, usable)
            watched = self._trace.on_send(send, selector, usable, values) if self._trace else []
            sending = draft.transition(HasRoom(queue), *watched, Append(queue, values, send.is_sorted))
            sending.label = f"{self._name(send.channel, usable)}!"
            transitions.append(sending)
        for channel, numbers in self._rendezvous(usable).items():
            is_chosen = is_among(selector, numbers)
            if draft.step.in_d_step:
                transitions += draft.failure(is_chosen, "a d_step cannot send on a rendezvous channel")
                continue
            offer = draft.transition(is_chosen)
            offer.rendezvous, offer.sends, offer.label = channel, True, self._name(send.channel, numbers)
            offer.values = [selector, *values] if channel in self._channels.shared else values
            transitions.append(offer)
        return transitions

    def receive(self, draft: Draft, receive: Receive, can_meet: bool) -> list[Transition]:
        named = self._channels.named(self._instance, receive.channel)
        usable = [number for number in named if _fits(receive, self._channels.width(number))]
        transitions = self._unusable(draft, receive.channel, named, usable, receive.pattern.width)
        if any(map(self._channels.is_buffer, usable)):
            transitions.append(self._from_buffer(draft, receive, usable))
        for channel, numbers in self._rendezvous(usable).items():
            if receive.keeps:
                is_chosen = is_among(self._translator.value(receive.channel), numbers)
                transitions += draft.failure(is_chosen, "a rendezvous channel holds no message to copy")
            elif can_meet:
                transitions.append(self._from_sender(draft, receive, channel, numbers))
        return transitions

    def _from_buffer(self, draft: Draft, receive: Receive, usable: list[int]) -> Transition:
        queue = self._translator.queue(receive.channel, usable)
        match = self._translator.has_message(receive.pattern, queue)
        watched = self._trace.on_receive(queue.selector, usable) if self._trace and not receive.keeps else []
        transition = draft.transition(match, *watched, Take(match, self._targets(receive), receive.keeps))
        transition.label = f"{self._name(receive.channel, usable)}?"
        return transition

    def _from_sender(self, draft: Draft, receive: Receive, channel: Channel, numbers: list[int]) -> Transition:
        selector = self._translator.value(receive.channel)
        if channel in self._channels.shared:
            first, conditions = 1, [binary(Received(channel, 0), "==", selector)]
        else:
            first, conditions = 0, [equals(selector, numbers[0])]
        for field, value in receive.pattern.matches.items():
            conditions.append(binary(Received(channel, first + field), "==", self._translator.value(value)))
        transition = draft.transition(all_of(conditions))
        transition.rendezvous = channel
        for field, target in self._targets(receive).items():
            transition.transfer.append(Assignment(target, Received(channel, first + field)))
        return transition

    def _targets(self, receive: Receive) -> dict[int, Read]:
        targets, unread = receive.pattern.targets.items(), self._storage.hidden.unread
        return {field: self._translator.cell(target) for field, target in targets if target.variable not in unread}

    def _unusable(
        self, draft: Draft, channel: Reference, named: list[int], usable: list[int], width: int
    ) -> list[Transition]:
        """Fails where the variable names no channel, or one with other fields."""
        selector, name = self._translator.value(channel), channel.variable.name
        cause = f"the messages of {name} do not have {width} field{'s' * (width != 1)}"
        failures = draft.failure(is_among(selector, set(named) - set(usable)), cause)
        # A buffer's transition fails by itself.
        if not any(map(self._channels.is_buffer, usable)):
            failures += draft.failure(negation(is_among(selector, named)), f"{name} has not been given a channel")
        return failures

    def _is_gone(self, selector: Expression, numbers: list[int]) -> Expression:
        owners = {number: self._storage.population.channels[number].owner for number in numbers}
        return any_of(
            all_of([equals(selector, number), self._storage.is_absent(owner)])
            for number, owner in owners.items()
            if owner and self._can_outlive(owner)
        )

    def _can_outlive(self, owner: Instance) -> bool:
        """A process disappears only after all younger ones, but its pid may then go to another proctype."""
        if owner is self._instance or not self._storage.population.graphs[owner.proctype].can_exit:
            return False
        has_heir = any(other.pid == owner.pid and other is not owner for other in self._storage.instances)
        return owner.pid > self._instance.pid or has_heir

    def _rendezvous(self, numbers: list[int]) -> dict[Channel, list[int]]:
        groups: dict[Channel, list[int]] = defaultdict(list)
        for number in numbers:
            if not self._channels.is_buffer(number):
                groups[self._channels.lowered[number]].append(number)
        return groups

    def _name(self, channel: Reference, numbers: list[int]) -> str:
        """For a label: the channel if it is always the same, and else the variable that chooses it."""
        return self._storage.channel_names[numbers[0]] if len(numbers) == 1 else channel.variable.name


def _fits(receive: Receive, width: int) -> bool:
    """`pan` lets a receive leave out the last fields only if the message stays."""
    return receive.pattern.width <= width if receive.keeps else receive.pattern.width == width
