# Chooses among the other methods, by which is gaining faster.
name: auto
