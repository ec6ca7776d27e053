"""From sheets of text to figures, in two halves.

`detect` makes every guess, and records the results in a resolved layout (`resolved.py`). `apply`
turns a sheet and a resolved layout into cells, and guesses nothing. The modules beside them are
shared by both halves, and have no keyword table and no tuned threshold.
"""
