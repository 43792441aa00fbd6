"""What the Hive and its workers agree on: messages, framing, the weighted subsystem and results."""
