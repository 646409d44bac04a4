# SCS through CVXPY: first-order, so looser enclosures.
name: scs
