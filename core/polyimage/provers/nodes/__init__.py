"""The boxes again, with the costlier and tighter bounds of `checker/rounded/nodes`."""
