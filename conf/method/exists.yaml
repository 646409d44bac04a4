# The paper's Method 1: eliminate the existential quantifier.
name: exists
