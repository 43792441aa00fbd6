"""The stated limits on input. `docs/internals/protocol.md` lists them for users."""

MAX_MODEL_BYTES = 48 << 20
# The text of a model that is read, sent and stored in pieces.
MAX_STREAM_BYTES = 256 << 30
MODEL_PIECE_BYTES = 1 << 20
MAX_FRAME_BYTES = 64 << 20
MAX_BOUND = 100_000
# The notes that workers may add to a run.
MAX_NOTES = 100
MAX_NOTE_LENGTH = 2000

# A value of one byte on the wire can take seventy in memory, so a frame's size alone is too weak a cap.
MAX_VALUES = 1 << 22
# msgpack's own decoder enforces this one.
MAX_NESTING = 1024

MAX_CONNECTIONS = 16_384
# Until it has proved the token, a peer gets little room and little time.
MAX_HANDSHAKES = 2048
MAX_HANDSHAKE_BYTES = 4096
HANDSHAKE_SECONDS = 10.0
