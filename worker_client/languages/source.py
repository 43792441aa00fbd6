"""The former name of `worker_client.text.source`, until nothing imports it."""

from worker_client.text.source import WHOLE_BYTES, ModelError, Source, Stream, read_source, read_source_or_stream

__all__ = ["WHOLE_BYTES", "ModelError", "Source", "Stream", "read_source", "read_source_or_stream"]
