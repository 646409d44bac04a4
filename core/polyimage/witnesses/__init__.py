"""Points of the image, found by sampling and local solves and never from the enclosure."""
