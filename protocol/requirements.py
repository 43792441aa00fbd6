"""What users require of a model besides the built-in checks: modal formulas, LTL, and the model's own properties."""

from typing import Annotated, Literal

from pydantic import Field

from protocol.record import Record

MAX_REQUIREMENTS = 1000
MAX_REQUIREMENT_BYTES = 1 << 20
# The name and the text of the requirement that no run goes on for ever without progress.
NON_PROGRESS = "non-progress"


class Requirement(Record):
    """A requirement as it crosses the network. `name` is for messages and tables only, never a path."""

    name: Annotated[str, Field(max_length=4096)]
    # `modal` is the text of an .mcf file. `ltl` is a formula, the name of a model's own property, or `NON_PROGRESS`.
    logic: Literal["modal", "ltl"]
    text: Annotated[str, Field(max_length=MAX_REQUIREMENT_BYTES)]
