# Clarabel through CVXPY.
name: clarabel
