"""Small tools that know nothing of problems or proofs: arrays, decimals, files and threads.

The checker's verdict depends on none of them.
"""
