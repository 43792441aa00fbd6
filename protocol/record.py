"""The base of every message and stored value."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

# msgpack integers stop at 64 bits. Trace counts, which do not, travel as decimal strings.
Count = Annotated[int, Field(ge=0, lt=1 << 63)]


class Record(BaseModel):
    """Frozen, and blind to fields that it does not know, so that a later release can add some."""

    # Validators are built on first use, which keeps the start of short commands quick.
    # Before release 2.10, pydantic warns of every field whose name starts with `model_`.
    model_config = ConfigDict(frozen=True, defer_build=True, allow_inf_nan=False, protected_namespaces=())
