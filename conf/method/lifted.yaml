# The paper's Method 2, with the outputs as extra variables.
name: lifted
