"""One loop, which lets provers take steps on a shared proof until a question is answered.

Read `loop.py` first. `roles.py` says what a prover and a question must do, `schedule.py` picks the
next step, and `budget.py` counts the work. Only the budget knows the time.
"""
