"""The forms of a formula: as it is parsed, and as it is once checked."""
