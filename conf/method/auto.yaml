# Chooses among the other methods by predicted cost.
name: auto
