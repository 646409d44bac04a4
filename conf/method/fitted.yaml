# One polynomial, fitted around an enclosure by subdivision and then proved.
name: fitted
