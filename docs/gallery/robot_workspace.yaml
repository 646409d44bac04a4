# Where can the tip of a planar arm go? Its links are 0.5 m and 0.35 m long.
# Each joint angle is a point (c, s) on the unit circle, so a joint limit is a half-plane.
name: robot_workspace
variables: [c1, s1, c2, s2]
constraints:
  - c1^2 + s1^2 == 1
  - c2^2 + s2^2 == 1
  - c1 >= 0.5         # the shoulder turns 60 degrees to each side
  - s2 >= 0           # the elbow bends one way only,
  - c2 >= -0.5        # by up to 120 degrees
map:
  x: 0.5*c1 + 0.35*(c1*c2 - s1*s2)
  y: 0.5*s1 + 0.35*(s1*c2 + c1*s2)
