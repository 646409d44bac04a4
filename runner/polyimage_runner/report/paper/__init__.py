"""`report --paper`: a store's figures as vector PDF, and its tables as LaTeX."""
