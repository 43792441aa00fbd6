"""A user's side of a Hive that runs elsewhere: the connection, and the transfer of a large model."""
