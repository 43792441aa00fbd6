"""The Promela models that earlier releases may have misread."""

_MISREAD_BY_0_2_0 = r"""(?mx)
    # The text is not at hand.
    \A\Z
    # The preprocessor has more to do than to put numbers for names. A bundle starts with such a line too.
  | ^(?![ \t]*\#define[ \t]+\w+[ \t]+\d+[ \t]*(//.*|/\*[^*\n]*\*/[ \t]*)?$)[^\#\n]*\# | %: | \\[^\S\n]*$
  | \b(__|_Pragma|_LP64|_STDC|linux\b|unix\b)
    # A reference to a label that occurs twice, and a process that asks where it is itself.
  | @ | \bpc_value\b
    # A `select` over several lines, `np_` in a run that ends, and fairness.
  | \bselect\b(?![^/\n]{0,80}\)) | \bnp_\b | \A--fair\Z"""

CORRECTIONS = (("0.3.0", _MISREAD_BY_0_2_0),)
