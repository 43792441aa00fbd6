"""Arguments that are rewritten only if their value is needed."""

from collections.abc import Callable

from worker_client.languages.algebra.data.terms import Value


class Delayed:
    """`compute(*args)`, which is called at most once. It is passed from map to map, and is never part of a term."""

    __slots__ = ("args", "compute", "value")

    def __init__(self, compute: Callable[..., Value], *args: Value) -> None:
        self.compute = compute
        self.args = args
        self.value: Value = None


def force(argument: Value) -> Value:
    """The value of an argument, delayed or not."""
    if type(argument) is not Delayed:
        return argument
    if argument.value is None:
        argument.value = argument.compute(*argument.args)
        argument.args = ()
    return argument.value
