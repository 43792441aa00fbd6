"""From preprocessed text to control graphs.

The parser resolves names as it goes, puts inlines in place, and flattens structures into their fields. `elements`
links the statements as SPIN does, and `control_graph` derives from those links the places at which a process can be.
"""
