"""The DVE models that earlier releases may have misread."""

# A line comment hides the end of a block comment.
CORRECTIONS = (("0.2.0", r"(?m)^(?>.*?//).*\*/"),)
