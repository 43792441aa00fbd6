"""The limits at which a formula is given up as inconclusive."""

MAX_NODES = 1_000_000
# Of one fixpoint: the values of a parameter that is a number, and the size of all values in canonical form.
MAX_NUMBERS = 20_000
MAX_DATA_BYTES = 1 << 25
# The values that quantifiers list for one node.
MAX_LISTED_VALUES = 100_000
