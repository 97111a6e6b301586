"""A seeded state machine that plays years of a district's life, and checks our promises at every step.

`world` keeps the clock and the households, `events` has what can happen, and `promises` and `books` have what
must always be true. The same policy and seed give the same run, and a failure prints its account's story.
"""
