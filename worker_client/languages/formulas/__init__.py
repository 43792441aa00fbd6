"""mCRL2's modal formulas (`.mcf`), for mCRL2, µCRL and `.aut` models. `loading` turns a text into `Equations`.

- Reading: `syntax` parses, and `checking` gives `subformulas` that have no negations and no regular formulas, with
  `actions` in their modalities. `analysis` finds their free variables and priorities.
- Data: `data` evaluates expressions with the model's own functions. A `vocabulary` says what an action means, in a
  formula and in a label: by the model's declarations (`declared_actions`), or by the text alone (`text_actions`).
- Instantiating: `unfolding` turns a subformula with values into `claims`, and `instances` numbers those as nodes.

A quantifier does not list its values at once. Its variables stay unknown, within a range (`ranges`), for as long as
only the quantifier's own player has a choice. Mostly a label has fixed them by then (`matching`). Otherwise their
values are listed (`listing`): from the range if that is finite, and else from all the labels of the model (`alphabet`).
`foresight` tells beforehand whether it can come to that. If neither gives them all, some `witnesses` are tried, and
the other values remain a doubt.

Around these, `keys` names a claim for other processes, `descriptions` for people, and `growth` stops endless data.
"""
