"""The parts of a model that a subsystem can own: components, variables, and elements of arrays."""

from collections.abc import Sequence
from functools import reduce
from operator import or_

from protocol.errors import InputError
from worker_client.model import Model


def parts_of(model: Model) -> dict[str, int]:
    """Masks by name, components first. A part comes before those that lie inside it."""
    components = {component.name: component.mask for component in model.components}
    pieces: dict[str, int] = {}
    for piece in model.pieces:
        if piece.mask and piece.name not in components:
            pieces[piece.name] = pieces.get(piece.name, 0) | piece.mask
    return components | pieces


def are_components(model: Model, names: Sequence[str]) -> bool:
    return set(names) <= {component.name for component in model.components}


def mask_of(model: Model, names: Sequence[str]) -> int:
    masks = parts_of(model)
    if missing := [name for name in names if name not in masks]:
        raise InputError(f"the subsystem does not fit the model, which has no component {missing[0]}")
    return reduce(or_, (masks[name] for name in names), 0)


def names_of(model: Model, mask: int) -> tuple[str, ...]:
    """The fewest parts that make up a union of parts."""
    names, left = [], mask
    for name, part in parts_of(model).items():
        if part & left and not part & ~mask:
            names.append(name)
            left &= ~part
    return tuple(names)


def shared_variables(model: Model) -> list[str]:
    """Those that belong to no component."""
    shared = reduce(or_, parts_of(model).values(), 0)
    for component in model.components:
        shared &= ~component.mask
    return sorted(names_of(model, shared))
