"""The subsystem: which parts of a model it is, and how its steps are told from the rest.

`probe.py` chooses one from the states of a short plain search. It rates the model's parts (`parts.py`) on a sample
(`survey.py`, `choice.py`), and for an informed run improves them by trials (`trial.py`, `tuning.py`). `extraction.py`
makes the subsystem's LTS, and `actions.py` names a search's exits by that LTS's actions.
"""
