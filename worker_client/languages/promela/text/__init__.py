"""From a user's files to the text that the parser reads.

Only `reading` opens files. It puts them in a `Bundle`, which is what a run stores and sends, and every process
preprocesses that bundle for itself. `scanning` finds the tokens, `preprocessor` obeys the directives, `expansion` and
`macros` replace the macros, and `expanded` joins what results.
"""
