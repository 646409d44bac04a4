"""What the user gets back.

In comes a result's document, freshly made or read from a file. Out come `Result`, and the sets and
the front that it describes, as objects that can be queried.
"""
