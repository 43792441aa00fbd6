"""DiVinE's interpreter, and the code that it compiles for LTSmin, as peers from `PATH`.

A graph maps each state to the sorted list of its successors, or to `FAILS` where a transition fails. A state is the
sorted tuple of its names and values. Graphs are compared exactly, over the first breadth-first levels.
"""

import ctypes
import re
import shutil
import subprocess
import tempfile
from collections import defaultdict
from pathlib import Path

import pytest

from tests.generated.campaign import AGREED, Outcome
from tests.generated.state_spaces import Refused
from tests.models import engine_of
from worker_client.searches.explore import explore
from worker_client.text.source import ModelError

FAILS = "a transition fails"
_ENOUGH_STATES = 200
_MOST_LEVELS = 16
_SECONDS = 120


def _needs(*programs):
    return pytest.mark.skipif(not all(map(shutil.which, programs)), reason=f"PATH lacks {' or '.join(programs)}")


needs_interpreter = _needs("divine.simulate")
needs_compiler = _needs("divine", "g++", "dve2lts-seq")


def compare_with_interpreter(text):
    return _compare(_Interpreter, text)


def compare_with_compiler(text):
    return _compare(_Compiled, text)


def _compare(peer_type, text):
    with tempfile.TemporaryDirectory(prefix="hive-peer-") as folder:
        path = Path(folder, "model.dve")
        path.write_text(text)
        try:
            peer = peer_type(path)
            theirs, is_whole = _first_levels(peer)
            counts = peer.counts() if is_whole else None
        except Refused as refusal:
            return Outcome("refused", *refusal.args)
    try:
        engine = engine_of(text)
    except ModelError as error:
        return Outcome("different", "Hive refuses the model", str(error))
    if found := _difference(engine, peer.initial, theirs):
        return Outcome("different", "the state spaces differ", found)
    if counts:
        search = explore(engine, deadlocks=False, action=None, keep_going=True)
        if counts != (ours := (len(search.states), search.transitions)):
            return Outcome("different", "the counts differ", f"{ours} against {counts}")
    return AGREED


def _first_levels(peer):
    """The graph, and whether it has all reachable states."""
    graph, level = {}, [peer.initial]
    for _ in range(_MOST_LEVELS):
        graph.update(zip(level, peer.expand(level), strict=True))
        targets = [target for state in level if graph[state] is not FAILS for target in graph[state]]
        level = [target for target in dict.fromkeys(targets) if target not in graph]
        if not level or len(graph) + len(level) > _ENOUGH_STATES:
            break
    return graph, not level


def _difference(engine, initial, graph):
    # Hive leaves out of a state what no transition writes.
    names = set(engine.model.describe(engine.initial))

    def of_hive(state):
        return tuple(sorted(engine.model.describe(state).items()))

    def of_peer(state):
        return tuple(item for item in state if item[0] in names)

    if of_hive(engine.initial) != of_peer(initial):
        return f"Hive starts in {of_hive(engine.initial)}, and the peer in {initial}"
    if len(set(map(of_peer, graph))) != len(graph):
        return "the peer changes a value that Hive holds to be constant"
    encoded = {of_peer(initial): engine.initial}
    for state, targets in graph.items():
        expansion = engine.expand(encoded[of_peer(state)])
        successors = [(of_hive(target), target) for _, target in expansion.successors]
        encoded.update(successors)
        ours = FAILS if expansion.error else sorted(shown for shown, _ in successors)
        theirs = FAILS if targets is FAILS else sorted(map(of_peer, targets))
        if ours != theirs:
            return f"in {state}\nHive has {ours}\nand the peer {theirs}"
    return None


def _run(path, *command, given=""):
    ended = subprocess.run(command, cwd=path.parent, input=given, capture_output=True, text=True, timeout=_SECONDS)
    if ended.returncode:
        raise Refused(f"{command[0]} {'crashes' if ended.returncode < 0 else 'reports an error'}", ended.stderr)
    return ended.stdout + ended.stderr


def _buffer(messages):
    return str([message if len(message) > 1 else message[0] for message in messages])


class _Interpreter:
    """Drives the simulator, which shows one state after each command: `i` to start again, or a transition's number."""

    def __init__(self, path):
        self._path = path
        # For each state: the commands that lead to it, and its number of transitions or `FAILS`.
        self._ways, self._choices = {}, {}
        [self.initial] = self._visit([["i"]])

    def expand(self, states):
        going_on = [state for state in states if self._choices[state] is not FAILS]
        ways = [[*self._ways[state], str(choice)] for state in going_on for choice in range(self._choices[state])]
        targets = iter(self._visit(ways))
        counts = [self._choices[state] for state in states]
        return [FAILS if count is FAILS else sorted(next(targets) for _ in range(count)) for count in counts]

    def counts(self):
        return None

    def _visit(self, ways):
        commands = "".join(f"{command}\n" for way in ways for command in way) + "q\n"
        screens = _run(self._path, "divine.simulate", "-o", "/dev/null", self._path.name, given=commands)
        screens, position, states = screens.split("Command:"), 0, []
        for way in ways:
            position += len(way)
            screen = screens[position]
            state = self._state(screen.partition("State: \n")[2].partition("\n")[0])
            self._ways.setdefault(state, way)
            self._choices[state] = FAILS if "erroneous" in screen else len(re.findall(r"^\d+ \(<", screen, re.M))
            states.append(state)
        return states

    @staticmethod
    def _state(line):
        """Reads `[x:1, v:{1|2}, c0:{(1,-3)}]; P:[a, y:0]`. The generator's channels are those named `c0` and so on."""
        values = {}
        for process, listed in re.findall(r"(?:(\w+):)?\[(.*?)\]", line):
            items = listed.split(", ") if listed else []
            if process:
                values[process] = items.pop(0)
            for name, _, value in (item.partition(":") for item in items):
                cells = [tuple(map(int, re.findall(r"-?\d+", cell))) for cell in value.split("|")]
                name = f"{process}->{name}" if process else name
                if re.fullmatch(r"c\d+", name):
                    values[name] = _buffer(filter(None, cells))
                elif value.startswith("{"):
                    values.update({f"{name}[{index}]": cell for index, (cell,) in enumerate(cells)})
                else:
                    values[name] = int(value)
        return tuple(sorted(values.items()))


class _Compiled:
    """Calls the library that LTSmin loads. A state is a vector of 32-bit slots, each with a name and a type."""

    def __init__(self, path):
        self._path = path
        _run(path, "divine", "compile", "-l", path.name)
        library = self._library = ctypes.CDLL(f"{path}2C")
        for function in ("name", "type_name", "type_value"):
            getattr(library, f"get_state_variable_{function}").restype = ctypes.c_char_p
        slots = range(library.get_state_variable_count())
        self._names = [library.get_state_variable_name(slot).decode() for slot in slots]
        self._types = [library.get_state_variable_type(slot) for slot in slots]
        self._vector = ctypes.c_uint32 * len(slots)
        self._vectors = {}
        self._has_stale_messages = False
        library.get_initial_state(initial := self._vector())
        self.initial = self._state(initial)

    def expand(self, states):
        targets = []

        @ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, ctypes.POINTER(self._vector), ctypes.c_void_p)
        def add(_context, _transition, target, _copied):
            targets[-1].append(self._state(target.contents))

        for state in states:
            targets.append([])
            self._library.get_successors(None, self._vector(*self._vectors[state]), add, None)
        return list(map(sorted, targets))

    def counts(self):
        """LTSmin's own numbers of states and transitions, unless it tells apart buffers that are empty."""
        if self._has_stale_messages:
            return None
        printed = _run(self._path, "dve2lts-seq", "--state=table", f"{self._path}2C")
        return tuple(map(int, re.search(r"state space \d+ levels, (\d+) states (\d+) transitions", printed).groups()))

    def _state(self, vector):
        values, lengths, messages = {}, {}, defaultdict(lambda: defaultdict(tuple))
        for name, type_number, slot in zip(self._names, self._types, vector, strict=True):
            value = self._value(type_number, slot)
            if name.endswith(".number_of_items"):
                lengths[name.partition(".")[0]] = value
            elif cell := re.fullmatch(r"(\w+)\[(\d+)\]\.x\d+", name):
                messages[cell[1]][int(cell[2])] += (value,)
            else:
                values[name.replace(".", "->")] = value
        for channel, length in lengths.items():
            values[channel] = _buffer(messages[channel][index] for index in range(length))
        state = tuple(sorted(values.items()))
        self._has_stale_messages |= self._vectors.setdefault(state, list(vector)) != list(vector) and bool(lengths)
        return state

    def _value(self, type_number, slot):
        match self._library.get_state_variable_type_name(type_number):
            case b"byte":
                return ctypes.c_uint8(slot).value
            case b"int":
                return ctypes.c_int16(slot).value
        return self._library.get_state_variable_type_value(type_number, slot).decode()
