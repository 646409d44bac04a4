# Halves boxes of the inputs, with affine forms and linear programs. It has no order.
name: subdivision
