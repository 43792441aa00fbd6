"""What holds of a program before it runs: its stored control states, its ranges and its constants."""
