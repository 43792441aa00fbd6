"""Gives Hive a mutated model or formula, and tells whether it ends in a result or in an error with a place."""

import functools
import os
import random
import re
import traceback
from pathlib import Path

from protocol.errors import InputError, Outgrown
from tests.commands import EXAMPLES, ROOT
from tests.generated import dve, formulas, mcrl2_data, mcrl2_process, mucrl, promela, tla
from tests.generated.mutation import mutant
from tests.generated.state_spaces import Unfinished, processor_limit
from tests.models import aut
from tests.worker_client.languages.formulas.verdicts import Checker
from worker_client.abilities.parsed import Preserved
from worker_client.engine.engine import Engine
from worker_client.languages import open_source, parse
from worker_client.requirements.games.decision import decide
from worker_client.text.source import read_source

RESULT, LOCATED = "a result", "a located error"
# There is no line to point at in a file that is empty, or not text.
NOT_TEXT = "an error about the whole file"
# A mutant may ask for much work, such as a sum over a million values. A user ends that with --time-limit.
CUT_SHORT = "a search that was cut short"
GOOD_ENDS = (RESULT, LOCATED, NOT_TEXT, CUT_SHORT)

_LARGEST_ORIGINAL = 4000
_STATES = 8
_LOADING_SECONDS = 60
_SEARCH_SECONDS = 0.5
# Each model in these languages needs the C compiler, so only one in so many is searched.
_COMPILED = ("dve", "pml")
_COMPILED_SAMPLE = 50


def trial(language, seed, folder):
    """One of `GOOD_ENDS`, or else a description of the fault."""
    path = Path(folder, f"mutant.{language}")
    path.write_bytes(mutant(random.Random(seed), originals(language, seed)))
    try:
        if language == "mcf":
            return _try_formula(path, is_about_a_file=seed % 3 == 0)
        with processor_limit(_LOADING_SECONDS):
            parsed = parse(open_source(path, language), language)
            if language == "tla":
                for number, name in enumerate(parsed.own_properties()):
                    parsed.split_property(number, name, name)
            if language in _COMPILED and seed % _COMPILED_SAMPLE:
                _generate_code_and_abstraction(parsed)
                return RESULT
            engine = Engine(parsed.build(Preserved()))
        return _search_a_little(engine)
    except InputError as error:
        if re.match(rf"{re.escape(str(path))}:[1-9]\d*:[1-9]\d*: \S", str(error)):
            return LOCATED
        if re.match(rf"{re.escape(str(path))} is (empty|not valid \S+ text)|there is no \S+\.cfg;", str(error)):
            return NOT_TEXT
        return f"an error with no place: {error}"
    except Unfinished as error:
        return f"a hang: {error}"
    except Exception:
        return f"a traceback: {traceback.format_exc(limit=-3)}"


def originals(language, seed):
    """Some third-party models take seconds to load, so only every fifth mutant comes from those."""
    corpus = os.environ.get("HIVE_CORPUS")
    return (corpus and seed % 5 == 1 and _small_files(Path(corpus), language)) or _own_models(language)


@functools.cache
def _small_files(folder, language):
    paths = sorted(folder.rglob(f"*.{language}"))
    if language == "tla":
        return _with_configurations(paths)
    return [path.read_bytes() for path in paths if path.stat().st_size <= _LARGEST_ORIGINAL]


def _with_configurations(paths):
    """Each in the module's own file, so that it is mutated too."""
    pairs = ((path, path.with_suffix(".cfg")) for path in paths if path.stat().st_size <= 2 * _LARGEST_ORIGINAL)
    return [
        module.read_bytes() + b"\n---- CONFIG M ----\n" + configuration.read_bytes() + b"\n====\n"
        for module, configuration in pairs
        if configuration.exists()
    ]


@functools.cache
def _own_models(language):
    made = [generate(random.Random(seed)).encode() for generate in _GENERATORS[language] for seed in range(40)]
    written = _small_files(EXAMPLES, language) + _small_files(ROOT / "tests" / "cases", language)
    return written + [data for data in made if len(data) <= _LARGEST_ORIGINAL]


def _aut(random):
    states = random.randint(1, 9)
    labels = ['"a"', "b", "i", '"tau"', '"send(1, d2)"', "r(1,2)", '"a|b"', '"Terminate"', '"say \\"é\\""']
    space = random.choice(["", " "])
    lines = [
        f"({random.randrange(states)},{space}{random.choice(labels)},{space}{random.randrange(states)})\n"
        for _ in range(random.randint(1, 15))
    ]
    return f"des ({random.randrange(states)},{space}{len(lines)},{space}{states})\n{''.join(lines)}"


_GENERATORS = {
    "mcrl2": [mcrl2_data.generate, mcrl2_process.model],
    "mcrl": [mucrl.generate],
    "dve": [dve.for_interpreter, dve.for_compiler],
    "pml": [promela.generate],
    "tla": [tla.generate],
    "aut": [_aut],
    "mcf": [formulas.formula, lambda random: formulas.formula(random, is_bounded=False)],
}


@functools.cache
def _subject_of_formulas(is_a_file):
    """A model with the actions that generated formulas have, or a file with such labels."""
    labels = ["a", "s(d1)", "r(2)|b", "u(0, true)", "tau", "c"]
    if is_a_file:
        return Checker(aut([(at % 3, label, at % 2) for at, label in enumerate(labels)]), "aut")
    summands = " + ".join(f"{label} . {'P' if at % 2 else 'a . P'}" for at, label in enumerate(labels))
    return Checker(f"{formulas.DATA}{formulas.ACTIONS}proc P = {summands}; init P;")


def _try_formula(path, is_about_a_file):
    checker = _subject_of_formulas(is_about_a_file)
    with processor_limit(_LOADING_SECONDS):
        equations, graph = checker.model.formula(read_source(path)), checker.whole_graph()
    try:
        with processor_limit(_SEARCH_SECONDS):
            decide(graph, equations)
    except Unfinished:
        return CUT_SHORT
    return RESULT


def _generate_code_and_abstraction(parsed):
    for name in parsed.own_properties():
        parsed.own_property(name)
    model = (parsed.build_reduced if parsed.reduces_by_default else parsed.build)(Preserved())
    model.native_code()
    model.describe(model.initial_state())
    abstraction = model.abstraction([model.components[0].name], 0)
    list(abstraction.moves(abstraction.initial()))


def _search_a_little(engine):
    states = [engine.initial]
    try:
        with processor_limit(_SEARCH_SECONDS):
            for state in states:
                engine.model.describe(state)
                targets = dict.fromkeys(target for _, target in engine.expand(state).successors)
                states += [target for target in targets if target not in states][: _STATES - len(states)]
    except (Unfinished, Outgrown):
        return CUT_SHORT
    return RESULT
