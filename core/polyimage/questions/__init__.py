"""What a run may be asked. Each question measures the proof, and says where it falls short.

Every run first asks `Bounded`, for any enclosure at all. The points found by then show which of
the others comes next.
"""
