"""The mCRL2 and µCRL models that earlier releases may have misread."""

# Nothing in a text shows whether it is one of them.
CORRECTIONS = (("0.2.0", ""),)
