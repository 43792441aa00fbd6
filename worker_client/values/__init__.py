"""Sets, functions and other structured values, and a native machine that computes with them. It knows no language.

A language lowers its text to the nodes of `expressions.py` and `actions.py`. `linker.py` hands those to a `Machine`,
and `model.py` puts that behind the model seam.
"""
