"""Checking lines of working. Calling right work wrong is the worst failure, so "wrong" needs a counterexample, under
every meaning that the notation may have, between lines that plainly belong together and are read with confidence.

`working` takes the lines in turn. Each statement becomes a chain of `sides`. A link that says "is the same as" is
tested by `likeness`; one that is an equation or inequality becomes one of the `claims` of the `problem` at hand.
"""
