"""What generated code runs on: the headers that complete it, and the tables that it reads on demand."""
