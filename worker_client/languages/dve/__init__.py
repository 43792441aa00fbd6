"""DVE, the language of DiVinE 2 and the BEEM benchmark.

`parser` reads a model straight into the form of `languages/guarded`, which does the rest. `properties` reads what
may be asked of its runs.
"""
