"""One file for each command.

In come the parsed arguments. Each `run` prints its answer and returns the exit status. They load
their libraries only when they run, so that `--help` is instant.
"""
