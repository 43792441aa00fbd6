"""What the Hive and its workers agree on. It imports neither.

Every message and stored value is a frozen record (`record.py`), which `framing.py` puts on the wire. Workers speak
`messages.py` and `jobs.py`, and users `requests.py`. A run is given by `runs.py` and ends in one of `results.py`.
"""
