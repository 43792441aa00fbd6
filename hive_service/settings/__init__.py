"""Every option, declared once. The command line, the Python API and the manual's tables derive from these classes.

`option.py` has the means of declaring, and `values.py` reads sizes, addresses and the like. `groups.py` and `access.py`
declare the options that commands share, and the other modules put each command's settings together from those.
Making a settings object checks it, so whoever is handed one can use it as it is.
"""
