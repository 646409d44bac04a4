"""A chain never gives a symbol a new meaning while a state still holds it."""

import pytest

from polyimage.checker.rounded.slots import slot_count, slots_after


@pytest.mark.parametrize("carries", [*range(140), 511, 512, 4100])
def test_the_slot_that_a_step_fills_is_empty(carries):
    held, count = set(), slot_count(carries)
    for step in range(carries):
        merged, filled = slots_after(step, carries)
        assert filled not in held
        assert merged <= filled < count
        held = {slot for slot in held if slot >= merged} | {filled}
