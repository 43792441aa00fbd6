"""Petri nets, as a language from outside the tree. The first line is the marking, and each other one a transition:

idle idle key
enter: idle key -> busy
"""

from worker_client.languages import Language

LANGUAGE = Language("petri", "Petri net", "petri.model", (".net", ".pn"), aliases=("nets",))
