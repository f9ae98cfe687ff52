"""Answering formulas with SymPy. Only `answer` and `process` may be imported without it.

A formula's rows become `tokens`, which the `parser` turns into values by `arithmetic` and `calculus`. The `worksheet`
takes the lines in turn, `solving` what has unknowns. All of it runs in a `worker` process that can be stopped.
"""
