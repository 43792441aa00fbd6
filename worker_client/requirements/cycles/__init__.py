"""The search for a run of the model that a Büchi automaton accepts, on the fly and on several threads.

The automaton is data (`product`), so one compiled model serves any number of properties. The search (`search`, and the
C files that `cycles.c` lists) keeps pairs of a model's state and an automaton's. Where the automaton cannot accept, it
goes breadth-first. Elsewhere it looks for a cycle depth-first, with a nested search only where the automaton is not
weak or fairness is asked for. `shortening` then cuts the detours out of what was found.
"""
