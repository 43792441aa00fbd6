"""A model's text on its way in, on one user's connection. It is deleted unless a run takes it."""

import asyncio

from hive_service.server.hive import Hive
from hive_service.store.errors import WriteFailed
from hive_service.store.models import StoredModel
from protocol.errors import InputError
from protocol.limits import MAX_STREAM_BYTES
from protocol.requests import Upload


class Arrival:
    def __init__(self, hive: Hive) -> None:
        self._hive = hive
        # The name of the run to come, and its file.
        self._begun: tuple[str, StoredModel] | None = None
        self._pieces = 0

    async def add(self, upload: Upload) -> None:
        """After an error, all that has arrived is gone."""
        try:
            await self._add(upload)
        except BaseException:
            self.discard()
            raise

    def take(self) -> tuple[str, StoredModel] | None:
        begun, self._begun, self._pieces = self._begun, None, 0
        return begun

    def discard(self) -> None:
        if begun := self.take():
            begun[1].delete()

    async def _add(self, upload: Upload) -> None:
        store, (piece,) = self._hive.store, upload.blocks
        if self._begun is None:
            name = self._hive.new_name()
            self._begun = name, StoredModel(name, store.directory)
        file = self._begun[1]
        if upload.number != self._pieces or file.is_complete:
            raise InputError(f"piece {upload.number} of the model is out of turn")
        # A full disk would stop every run, so a model may take no more than it leaves.
        if file.size + len(piece) > min(MAX_STREAM_BYTES, store.free_bytes()):
            raise InputError(f"the Hive's disk has too little room for the model, of which it took {file.size:,} bytes")
        try:
            await asyncio.to_thread(file.append, piece)
        except OSError as error:
            raise WriteFailed(store.directory or "the Hive's temporary folder", error) from None
        self._pieces += 1
