"""Values, and the operations on them that need no equations.

`terms` has the values and the basic sorts, and `sorts` makes others of those. `logic`, `arithmetic`, `lists`,
`functions`, `sets` and `ordering` are the built-in operations. They also take terms with *holes*, the unknown values of
a sum or quantifier, and then give a term that says what is undecided. `solver` fills holes from the `domains` of their
sorts. `codec` gives each value bytes that are the same in every process.
"""
