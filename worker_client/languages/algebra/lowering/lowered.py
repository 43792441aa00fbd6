"""A machine for the components that have slots. A point is lowered when a search first comes to it."""

from collections.abc import Sequence

from worker_client.languages.algebra.ceilings import MAX_LIST_LENGTH, MAX_SOLUTIONS, MAX_TAIL_CALLS
from worker_client.languages.algebra.lowering.conversion import Conversion
from worker_client.languages.algebra.lowering.layout import FIRST_POINT, Layout
from worker_client.languages.algebra.lowering.maps import Maps
from worker_client.languages.algebra.lowering.questions import Questions
from worker_client.languages.algebra.lowering.solutions import Labels
from worker_client.languages.algebra.lowering.steps import Steps
from worker_client.languages.algebra.network.system import System
from worker_client.values.expressions import Program
from worker_client.values.machine import Machine

# As in `machine_seam.h`.
_OFFER_WORDS = 4


class Lowered:
    def __init__(self, system: System, kinds: Sequence[Sequence[int]], field_bytes: int) -> None:
        """The components of each kind get one layout. All components' own fields take so many bytes."""
        self.system, self.field_bytes = system, field_bytes
        program = Program(1 + max(len(point.variables) for point in system.sequential.points.values()), ())
        self.machine = machine = Machine(program)
        self.conversion = Conversion(machine, system.specification.signature)
        self.questions = Questions(self.conversion)
        self._maps = Maps(system, program, self.questions)
        self.layouts = [Layout(system, components, self.conversion) for components in kinds]
        self.most_words = max(layout.size for layout in self.layouts)
        # For each component with slots: its layout, its first word and how many it has.
        self.places: dict[int, tuple[int, int, int]] = {}
        is_packed: list[bool] = []
        for component, number in sorted((one, number) for number, some in enumerate(kinds) for one in some):
            self.places[component] = (number, len(is_packed), self.layouts[number].size)
            is_packed += self.layouts[number].is_packed
        self.words = len(is_packed)
        native = machine.system
        native.has_terms, native.width, native.step_words = True, self.words, _OFFER_WORDS + self.most_words
        native.point_count = FIRST_POINT + max(len(layout.points) for layout in self.layouts)
        native.most_list_length, native.most_tail_calls, native.most_offers = (
            MAX_LIST_LENGTH,
            MAX_TAIL_CALLS,
            MAX_SOLUTIONS,
        )
        machine.set_numbers("packed", is_packed)
        self._points = [0] * (native.point_count * len(self.layouts))
        self._steps: dict[int, Steps] = {}
        self._applications: list[int] = []
        self._linked_applications = 0
        # The points that have been lowered since the last `link`.
        self._unlinked: set[int] = set()
        self._hand_over()

    def layout_of(self, component: int) -> Layout:
        return self.layouts[self.places[component][0]]

    def lower(self, layout: int, point: int, labels: Labels) -> bool:
        """False if the machine has had all that it can get for this point."""
        place, linker = layout * self.machine.system.point_count + point, self.machine.linker
        if point >= FIRST_POINT and not self._points[place]:
            if layout not in self._steps:
                self._steps[layout] = Steps(
                    self.system, self.layouts[layout], self._maps, linker.dependencies, labels, self.most_words
                )
            node = self._steps[layout].of(self.layouts[layout].points[point - FIRST_POINT])
            self._maps.finish()
            self._points[place] = linker.action(node)
            self._unlinked.add(place)
        return place in self._unlinked

    def link(self) -> None:
        """Give the machine what is new."""
        if self._unlinked or len(self._maps.applications) > self._linked_applications:
            self._maps.finish()
            for head, call in list(self._maps.applications.items())[self._linked_applications :]:
                self._applications += [0] * (1 + (head >> 4) - len(self._applications))
                self._applications[head >> 4] = self.machine.linker.plain(call)
            self._linked_applications = len(self._maps.applications)
            self._unlinked.clear()
            self._hand_over()

    def _hand_over(self) -> None:
        self.machine.link()
        self.machine.set_numbers("points", self._points)
        self.machine.set_numbers("applications", self._applications)
