"""The stated limits on input. `docs/protocol.md` lists them for users."""

MAX_MODEL_BYTES = 48 << 20
MAX_FRAME_BYTES = 64 << 20
MAX_BOUND = 100_000
