"""What a user should know of how a model was read."""

from collections.abc import Iterator

from worker_client.languages.promela.analysis.usage import variables_in
from worker_client.languages.promela.lowering.storage import Storage

COUNTED_CLAIM = (
    "as in SPIN's verifier, _nr_pr is one higher while an LTL property or a never claim is checked, since it counts "
    "the claim: a process that waits for _nr_pr == 1 then waits for ever"
)
TIMEOUT_IN_A_CLAIM = (
    "as in SPIN's verifier, a property reads each state first with timeout false, and then again with timeout true "
    "if the model cannot move, or if the property's claim cannot"
)
NO_TIMEOUT = "as in SPIN's verifier, timeout is never true in a never claim, since no process or ltl block has it"
NO_PROGRESS_LABEL = "no process can be at a progress label, so every cycle is a non-progress cycle"


def notes_on(storage: Storage) -> Iterator[str]:
    population, place = storage.population, storage.source.place
    specification = population.specification
    if "xr" in specification.features:
        yield f"{place(specification.features['xr'])}: xr and xs are neither checked nor relied on"
    if kept := ", ".join(variable.name for variable in storage.hidden.kept):
        yield f"hidden variables that may carry a value from step to step stay in the state, unlike in SPIN: {kept}"
    ranks = {variable: rank for rank, variable in enumerate(specification.globals)}
    for variable in specification.globals:
        if variable.initialiser:
            early = [one for one in variables_in([variable.initialiser]) if ranks[one] > ranks[variable]]
            if any(any(population.globals[one]) for one in early):
                name = min(one.name for one in early)
                cause = f"as in SPIN's verifier, {variable.name} gets its initial value while {name} is still 0"
                yield f"{place(variable.offset)}: {cause}"
