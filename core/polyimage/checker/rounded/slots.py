"""Which symbols carry the errors of one step of a chain into the later steps.

An error that stays in a form's `error` grows with every step that follows, even if those steps only
turn the states or shrink them. So after each step, each state's error becomes a new symbol, which
later steps map linearly. To keep the forms short, these symbols are reused.

A *slot* has one symbol for each state. Slots are used as the digits of a counter in base BASE are.
Each level has BASE - 1 slots, and the counter rises by 1 at each step. If it then ends in exactly L
zeros, the step merges all slots of the L lowest levels into the error, and puts that error into
the slot of level L that the next digit names. An error is thus merged at most once for each level.

A symbol may stand for only one number in all the forms that are combined. That holds because:

1. The slot that a step fills is 0 in every form that reaches it. It was last filled a whole turn of
   its level ago. The counter has carried into a higher level since, which merged the slot.
2. A merge leaves no copy behind. A step reads the earlier steps only through the carried states,
   and all of those are merged alike. Whatever else it reads holds no carried symbol.
3. The outputs come from the last step. Any other row may come from an earlier one, and hold a
   symbol in its old meaning. So `Model.evaluate` merges all carried symbols in those rows.
   With `every_step` the outputs come from all the steps, but no two of them are ever combined.
"""

from typing import NamedTuple

BASE = 8


class Slots(NamedTuple):
    merged: int  # the slots before this one join the error
    filled: int  # and the error then moves to this one


def slots_after(step: int, carries: int) -> Slots:
    """For one of the steps 0 to carries - 1, whose outputs are carried into another."""
    # In a long chain the counter starts so that it ends on the digit BASE - 1. The last steps,
    # whose errors have had the least time to shrink, then keep a slot each.
    start = (BASE - 1 - carries) % BASE if carries >= BASE else 0
    counter, level = start + step + 1, 0
    while counter % BASE == 0:
        counter //= BASE
        level += 1
    lower_slots = level * (BASE - 1)
    return Slots(merged=lower_slots, filled=lower_slots + counter % BASE - 1)


def slot_count(carries: int) -> int:
    return max((slots_after(step, carries).filled + 1 for step in range(carries)), default=0)
