"""The built-in modules. What TLA+ can say well is in the files of `built_in`, and the rest are primitives."""

import re
from functools import cache
from pathlib import Path

from worker_client.languages.tla.front_end.syntax import Primitive, Symbol
from worker_client.languages.tla.text.bundle import STANDARD_MODULES
from worker_client.languages.tla.text.module_text import ModuleText
from worker_client.text.source import Source

_FOLDER = Path(__file__).with_name("built_in")

# Each entry is `NAME:KIND:SIGNATURE`. A name with a backslash is that of an operator's node in the grammar.
_LANGUAGE = r"""\eq:eq:00 \neq:neq:00 \in:in:00 \notin:notin:00 \land:and:00 \lor:or:00 \lnot:not:0 \implies:implies:00
    \iff:iff:00 \equiv:iff:00 \cup:cup:00 \cap:cap:00 \setminus:setminus:00 \subseteq:subseteq:00 \powerset:powerset:0
    \union:flatten:0 \domain:domain:0 \prime:prime:0 \enabled:enabled:0 \unchanged:unchanged:0 \cdot:cdot:00
    \always:always:0 \eventually:eventually:0 \leads_to:leads_to:00 \plus_arrow:plus_arrow:00
    BOOLEAN:booleans: STRING:strings:"""
_PRIMITIVES = {
    "Naturals": r"""Nat:naturals: \plus:add:00 \minus:subtract:00 \mul:multiply:00 \pow:power:00 \div:divide:00
        \mod:modulo:00 \lt:less:00 \gt:greater:00 \leq:at_most:00 \geq:at_least:00 \dots_2:range:00""",
    "Integers": r"Int:integers: \negative:negative:0",
    "Reals": r"Real:real: \slash:real:00 Infinity:real:",
    "Sequences": r"""Seq:sequences:0 Len:length:0 \circ:concatenate:00 Append:append:00 Head:head:0 Tail:tail:0
        SubSeq:slice:000 SelectSeq:select:01""",
    "FiniteSets": "Cardinality:cardinality:0 IsFiniteSet:is_finite:0",
    "TLC": r"""Print:print:00 Assert:assert:00 \compose:merge:00 ToString:spelled:0 Any:anything: TLCGet:setting:0
        TLCSet:effect:00 JavaTime:effect: RandomElement:effect:0""",
    "HivePrimitives": "HiveFold:fold:200 HiveListed:listed:0 HiveBitAnd:bit_and:00",
    "Randomization": "RandomSubset:effect:00 RandomSetOfSubsets:effect:000 TestRandomSetOfSubsets:effect:000",
    "TLCExt": """AssertError:effect:00 TLCGetOrDefault:effect:00 TLCGetAndSet:effect:0200 Trace:effect: TLCFP:effect:0
        CounterExample:effect: ToTrace:effect:0 TLCModelValue:effect:0 TLCDefer:effect:0 PickSuccessor:effect:0
        TLCEvalDefinition:effect:0""",
    "Json": """ToJson:effect:0 ToJsonArray:effect:0 ToJsonObject:effect:0 JsonSerialize:effect:00
        JsonDeserialize:effect:0 ndJsonSerialize:effect:00 ndJsonDeserialize:effect:0""",
    "IOUtils": """IOSerialize:effect:000 IODeserialize:effect:00 Serialize:effect:000 Deserialize:effect:00
        IOExec:effect:0 IOEnvExec:effect:00 IOExecTemplate:effect:00 IOEnvExecTemplate:effect:000 IOEnv:effect:
        atoi:effect:0""",
    "CSV": "CSVWrite:effect:000 CSVWriteRecord:effect:0000 CSVRead:effect:000 CSVRecords:effect:0",
}
# The modules that need no text of their own, each with those that it extends. Those of proofs have only theorems.
_WITHOUT_TEXT = {
    **dict.fromkeys(("Naturals", "Sequences", "FiniteSets", "HivePrimitives", "TLAPS"), ""),
    **dict.fromkeys(("Randomization", "Json", "IOUtils", "CSV"), ""),
    "Integers": "Naturals",
    "Reals": "Integers",
    "NaturalsInduction": "Integers",
    "WellFoundedInduction": "NaturalsInduction",
    "FunctionTheorems": "Functions, Integers, FiniteSets",
    "FiniteSetTheorems": "FiniteSets, Integers, Functions, WellFoundedInduction",
    "SequenceTheorems": "Sequences, Functions",
}
# The operators of community modules for which TLC has code of its own.
_REPLACED = {
    "BagsExt": "FoldBag",
    "Bitwise": r"\amp \vert \powpow Not shiftR",
    "FiniteSetsExt": "FoldSet kSubset",
    "Functions": "IsInjective AntiFunction FoldFunction FoldFunctionOnSet",
    "Graphs": "SimplePath AreConnectedIn IsStronglyConnected",
    "UndirectedGraphs": "SimplePath AreConnectedIn ConnectedComponents",
    "SequencesExt": """SetToSeq SetToSeqs LongestCommonPrefix FoldSeq FoldLeft FoldRight FoldLeftDomain FoldRightDomain
        ReplaceFirstSubSeq ReplaceAllSubSeqs SelectInSubSeq SelectLastInSubSeq AllSubSeqs""",
}


def operator_name(node_type: str) -> str:
    return f"\\{node_type}"


def _primitives(entries: str) -> dict[str, Symbol]:
    fields = (entry.split(":") for entry in entries.split())
    return {name: Primitive(name, [int(digit) for digit in signature], kind) for name, kind, signature in fields}


LANGUAGE = _primitives(_LANGUAGE)


@cache
def primitives_of(module: str) -> dict[str, Symbol]:
    return _primitives(_PRIMITIVES.get(module, ""))


def replaced_in(module: str) -> list[str]:
    return _REPLACED.get(module, "").split()


@cache
def text_of(module: str) -> ModuleText | None:
    if module in _WITHOUT_TEXT:
        extends = _WITHOUT_TEXT[module] and f"EXTENDS {_WITHOUT_TEXT[module]}"
        return ModuleText(Source(module, f"---- MODULE {module} ----\n{extends}\n===="), is_built_in=True)
    path = _FOLDER / f"{module}.tla"
    return ModuleText(Source(module, path.read_text("utf-8")), is_built_in=True) if path.is_file() else None


@cache
def module_that_has(name: str, of_the_community: bool = False) -> str | None:
    modules = {module: set(primitives_of(module)) for module in _PRIMITIVES if module != "HivePrimitives"}
    for path in sorted(_FOLDER.glob("*.tla")):
        modules.setdefault(path.stem, set()).update(re.findall(r"(?m)^(\w+)(?:\(.*\))? ==", path.read_text("utf-8")))
    modules["TLC"].add(operator_name("map_to"))
    having = (module for module, names in modules.items() if name in names)
    return next((module for module in having if not (of_the_community and module in STANDARD_MODULES)), None)
