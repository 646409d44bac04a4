# Our interior-point method on sample points.
name: sampled
