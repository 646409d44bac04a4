"""The inner set: patches of S whose images are proved to cover parts of the cells."""
