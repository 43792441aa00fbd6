"""The product of the components, computed in C from tables that Python fills on demand.

A state holds the number of each component's local state. `successors.c` looks their offers up in `tables.c`. What is
not there becomes a question, which `tables.py` answers once for all the states that will ask it. The numbers mean
something in one process only, so `encoding.c` writes states as bytes that any process can read. `variable_bits` lets
regions be cut along a single variable. In a wide network, `families.c` finds the rules that a state needs.
A component with `slots` has its offers from a machine instead.
"""
