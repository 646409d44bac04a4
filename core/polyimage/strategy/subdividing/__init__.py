"""Which cells subdivision splits next, and when it stops.

In come a frame and a goal. Out comes a partition whose two sets agree to that goal, or the best one
that the time and the caps on its size allow.
"""
