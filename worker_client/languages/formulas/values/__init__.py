"""The data in formulas and labels, as the model's language has it."""
