# MOSEK through CVXPY; needs a licence.
name: mosek
