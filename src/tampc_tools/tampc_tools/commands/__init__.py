"""The commands of `tampc`, a module each.

A command has `add_arguments(parser)` and `execute(arguments) -> ExitStatus`, and its docstring is
its help. It imports what is slow inside `execute`, so that help and usage errors come at once.
"""
