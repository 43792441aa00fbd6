"""What a subformula with values claims of a state, and the names of such a claim."""
