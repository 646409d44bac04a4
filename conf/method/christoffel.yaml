# An example of a method of your own: a function, here in the file beside this one.
_target_: christoffel.level_set
samples: 4000
