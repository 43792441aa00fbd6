"""mCRL2's modal formulas (`.mcf`), for mCRL2, µCRL and `.aut` models. `loading.py` turns a text into `Equations`.

1. `reading`: `syntax` parses. `checking.py` then gives `subformulas` that have no negations and no regular formulas,
   with `actions` in their modalities.
2. `values`: `data` evaluates expressions with the model's own functions. A `vocabulary` says what an action means, in a
   formula and in a label: by the model's declarations (`declared_actions`), or by the text alone (`text_actions`).
3. `meaning`: a subformula with values comes to `claims`. `keys` names one for other processes, `descriptions` for
   people.
4. `quantifiers`: a quantifier does not list its values at once. Its variables stay unknown, within a range (`ranges`),
   for as long as only the quantifier's own player has a choice. Mostly a label has fixed them by then (`matching`).
   Otherwise their values are listed (`listing`): from the range if that is finite, and else from all the labels of the
   model (`alphabet`). `foresight` tells beforehand whether it can come to that. If neither gives them all, some
   `witnesses` are tried, and the other values remain a doubt.
5. `instantiation`: `analysis` finds free variables and priorities, `unfolding` makes the claims, `instances` numbers
   them as nodes, and `growth` stops endless data.
"""
