"""The rule that picks the next prover, on made-up provers."""

from collections import Counter

import pytest

from polyimage.engine.roles import Prover, Step
from polyimage.engine.schedule import Schedule
from polyimage.engine.settings import Settings


class Toy(Prover):
    """Each step costs one unit. With a pace p, its error falls as its work to the power -p."""

    promise = 0.4

    def __init__(self, name, pace, price=1):
        super().__init__(Settings())
        self.name, self.pace, self.price, self.steps = name, pace, price, 0

    def propose(self, proof, question):
        return Step(self.price, list, print)

    def gain(self):
        self.steps += 1
        return self.pace / self.steps


def turns(provers, count):
    schedule, names = Schedule(provers), []
    for _ in range(count):
        prover = schedule.pick(None, None).prover
        schedule.record(prover, 1, prover.gain())
        names.append(prover.name)
    return schedule, names


def test_the_prover_that_gains_gets_most_of_the_work_and_the_other_still_gets_some():
    schedule, names = turns([Toy("idle", 0), Toy("good", 2)], 200)
    assert 0.05 < schedule.shares()["idle"] < 0.2
    assert Counter(names[100:])["idle"] > 0
    assert sum(schedule.shares().values()) == pytest.approx(1)


def test_a_costly_step_waits_and_is_taken_in_the_end():
    _, names = turns([Toy("costly", 0, price=30), Toy("cheap", 0)], 40)
    assert names.index("costly") == 29


def test_on_a_new_region_a_prover_that_had_failed_is_tried_again():
    schedule, _ = turns([Toy("idle", 0), Toy("good", 2)], 21)
    assert schedule.pick(None, None).prover.name == "good"
    schedule.start_again()
    assert schedule.pick(None, None).prover.name == "idle"
    assert sum(schedule.shares().values()) == pytest.approx(1)


def test_a_run_has_stalled_once_its_error_stops_falling():
    assert not turns([Toy("good", 1)], 40)[0].has_stalled
    assert turns([Toy("slow", 0.1)], 40)[0].has_stalled


def test_a_run_has_not_stalled_while_a_prover_waits_for_its_first_turn():
    schedule, names = turns([Toy("idle", 0), Toy("also idle", 0), Toy("late", 0, price=5)], 8)
    assert "late" not in names
    assert not schedule.has_stalled
    assert turns([Toy("idle", 0), Toy("late", 0, price=5)], 8)[0].has_stalled
    assert turns([Toy("idle", 0), Toy("far too costly", 0, price=500)], 8)[0].has_stalled
