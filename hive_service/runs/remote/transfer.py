"""A user's end of the transfer of a model that is a stream: to the Hive for a run, and back for a replay."""

from hive_service.runs.remote.connection import Remote
from protocol.messages import ModelPiece
from protocol.requests import Download, RunReply, Submit, Upload, Uploaded
from protocol.runs import RunSpec
from worker_client.text.model_text import Fetch, LocalStream, packed


def submit_run(remote: Remote, spec: RunSpec, seconds: float) -> RunReply:
    if isinstance(spec.model, LocalStream) and spec.needs_model:
        for number, piece in enumerate(packed(spec.model, remote.keep_alive)):
            remote.ask(Upload(number=number, blocks=[piece]), Uploaded)
    return remote.ask(Submit(spec=spec, seconds=seconds), RunReply)


def downloader(remote: Remote, run: str) -> Fetch:
    return lambda number: b"".join(remote.ask(Download(run=run, number=number), ModelPiece).blocks)
