"""The checker behind ``verify(..., exact=True)``: all that its answer rests on, beside the model.

It imports the model alone, and calculates with Python's integers and fractions. Read it in this
order:

- `program`: a player's strategy set and own quadratic term, in whole numbers;
- `rules`: the steps by which a `Proof` shows that no strategy is better than its best;
- `halves` and `lot_sizing`: the steps that search for themselves;
- `enclosure`: bounds for the variables that have none;
- `profiles` and `payoffs`: what is played, and what each strategy earns against it;
- `audit`: a proof for each player, and the regrets that follow.

`ipgfast.advice` chooses the steps. Bad advice can keep a proof from ending, and can do no more.
"""
