"""A `Model`'s `check`, when parameters change during a run."""

import pytest
from wetend.foundation.errors import InputError
from wetend.master import System
from wetend.modeling import Model, Output, Parameter


class Span(Model):
    ends = Parameter([0.0, 1.0])
    margin = Parameter(0.0)
    width = Output(0.0)

    def check(self):
        if self.ends[0] + self.margin >= self.ends[1]:
            raise InputError("The ends leave no room.")

    def equations(self):
        yield self.width == self.ends[1] - self.ends[0] - self.margin


class Holder(Model):
    margin = Parameter(0.0)
    span = Span(margin=margin)
    width = Output(0.0)

    def equations(self):
        yield self.width == self.span.width


def system_with(*changes):
    system = System()
    system.add("m", Holder(), parameters={"span.ends": [0.0, 2.0]})
    for at, values in changes:
        system.change(at, values)
    return system


def test_changes_are_judged_in_the_order_of_time_and_together():
    moved = (1, {"m.span.ends[0]": 5.0, "m.span.ends[1]": 9.0})
    assert system_with((2, {"m.margin": 3.0}), moved).simulate(stop=3)["m.width"][-1] == 1
    with pytest.raises(InputError, match=r"'m' at t = 0.5 s: .*span.*leave no room"):
        system_with((0.5, {"m.margin": 3.0}), moved).simulate(stop=3)


def test_a_value_that_is_set_by_hand_is_judged_with_those_of_the_moment():
    with system_with((1, {"m.span.ends[1]": 9.0})).start(stop=3) as simulation:
        saved = simulation.save()
        simulation.advance_to(2)
        simulation.set("m.margin", 3.0)
        assert simulation.get("m.width") == 6
        simulation.restore(saved)
        with pytest.raises(InputError, match="leave no room"):
            simulation.set("m.margin", 3.0)
        assert simulation.get("m.width") == 2
