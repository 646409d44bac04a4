"""What people read about a sweep.

In come a store's records. Out come `report.html`, `summary.csv` and the table on the terminal.
"""
