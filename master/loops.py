"""Making the participants of a loop agree: at initialisation, at an instant, and at the end of a step."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from ..foundation.errors import RunError
from .actor import Actor, Sampler
from .algebraic import LoopSolver, NoSolution, Sweep, loop_gain
from .constants import Ticks
from .history import Signal, Token
from .member import Member
from .plan import Knot
from .settings import Settings
from .span import Span

_MOST_VARIABLES_NAMED = 8


class Loop:
    """`torn` are the signals that some member reads before their source has run."""

    def __init__(
        self, knot: Knot, actors: Sequence[Actor], torn: Sequence[Signal], settings: Settings
    ) -> None:
        self.knot = knot
        self.actors = actors
        self.torn = [signal for signal in torn if not isinstance(signal, Token)]
        self.tokens = [signal for signal in torn if isinstance(signal, Token)]
        self.solver = LoopSolver(int(settings.loop_iterations), settings.accuracy, self._plain_passes())

    def _plain_passes(self) -> int:
        return len(self.actors) + len(self.torn)

    def _values(self) -> np.ndarray:
        return np.array([signal.last for signal in self.torn])

    def _scale(self) -> np.ndarray:
        return np.array([signal.amplitude for signal in self.torn])

    @contextmanager
    def _keeping_sizes(self) -> Iterator[None]:
        """The guesses on the way to a solution say nothing of a signal's size."""
        sizes = {signal: signal.amplitude for actor in self.actors for signal in actor.signals}
        yield
        for signal, size in sizes.items():
            signal.amplitude = max(size, abs(signal.value))

    def _solve(self, sweep: Sweep, time: Ticks) -> None:
        try:
            for _ in range(self.solver.most_iterations):
                versions = [token.last for token in self.tokens]
                self.solver.solve(sweep, self._values(), self._scale())
                if versions == [token.last for token in self.tokens]:
                    return
            raise self._unsolved(time, f"{', '.join(token.name for token in self.tokens)} keep changing")
        except NoSolution as failure:
            worst = np.argsort(-np.abs(failure.residual))[:_MOST_VARIABLES_NAMED]
            left = ", ".join(f"{failure.residual[i]:.3g} on {self.torn[i].name}" for i in worst)
            raise self._unsolved(time, f"the residual is {left}") from None

    def _unsolved(self, time: Ticks, finding: str) -> RunError:
        variables = self.knot.circular or self.knot.names
        return RunError(
            f"The algebraic loop through {', '.join(variables[:_MOST_VARIABLES_NAMED])} has no solution that "
            f"could be found at t = {time / self.actors[0].ticks_per_second:g} s: {finding}. "
            "Check its signs and gains, break it with a lag or a delay, or raise loop_iterations."
        )


def evaluate_initially(actor: Actor, now: Ticks) -> None:
    take_initial_inputs(actor, now)
    actor.participant.evaluate_initial()
    actor.show_outputs(now)


def take_initial_inputs(actor: Actor, now: Ticks) -> None:
    for link in actor.links:
        actor.participant.inputs[link.slot] = link.gain * link.source.value + link.offset
    actor.deliver_tokens(now)


class InitialLoop(Loop):
    def settle(self, now: Ticks) -> bool:
        """Solve it, and tell whether any value was seen to come back to itself."""
        with self._keeping_sizes():
            self._guess_from_readers(now)
            return self._solve_and_probe(now)

    def _guess_from_readers(self, now: Ticks) -> None:
        """An input's own start value is one that its participant can start from. Zero may not be."""
        unguessed = set(self.torn)
        for actor in self.actors:
            for link in actor.links:
                if link.source in unguessed and link.gain:
                    unguessed.remove(link.source)
                    link.source.jump_to((actor.participant.inputs[link.slot] - link.offset) / link.gain, now)

    def _solve_and_probe(self, now: Ticks) -> bool:
        def sweep(x: np.ndarray) -> np.ndarray:
            for signal, value in zip(self.torn, x.tolist(), strict=True):
                signal.jump_to(value, now)
            for actor in self.actors:
                evaluate_initially(actor, now)
            return self._values()

        self._solve(sweep, now)
        if self.knot.declared or not self.knot.circular or not self.torn:
            return self.knot.declared
        solution = self._values()
        gain = loop_gain(sweep, solution, solution, np.maximum(self._scale(), 1e-3))
        sweep(solution)
        return bool(np.linalg.matrix_power(gain != 0, len(gain)).any())


class InstantLoop(Loop):
    def settle(self, now: Ticks) -> None:
        samplers = [actor for actor in self.actors if isinstance(actor, Sampler) and actor.due == now]
        members = [actor for actor in self.actors if isinstance(actor, Member) and actor.at_rest]
        active = [actor for actor in self.actors if actor in samplers or actor in members]
        movable = {signal for actor in active for signal in actor.signals}
        last_inputs: dict[Actor, object] = {}
        for sampler in samplers:
            sampler.participant.save()

        def sweep(x: np.ndarray) -> np.ndarray:
            for signal, value in zip(self.torn, x.tolist(), strict=True):
                if signal in movable:
                    signal.jump_to(value, now)
            for actor in active:
                if isinstance(actor, Sampler):
                    inputs = [link.source.value_at(now) for link in (*actor.links, *actor.token_links)]
                    if actor not in last_inputs:
                        actor.respond(now)
                    elif inputs != last_inputs[actor]:
                        actor.participant.restore()
                        actor.respond(now)
                    last_inputs[actor] = inputs
                elif actor.is_pending(now):
                    actor.respond(now)
                actor.show_outputs(now)
            return self._values()

        with self._keeping_sizes():
            self._solve(sweep, now)
        for sampler in samplers:
            sampler.move_on(now)
        for member in members:
            member.acknowledge(now)


class SteppingLoop(Loop):
    """With rollback the step is repeated until its end values agree.

    Otherwise the step stands, as taken with predicted inputs, and the loop is solved at its end by events
    or negligible steps. The prediction's miss then counts as the step's error, as for any other signal.
    """

    actors: Sequence[Member]

    def _plain_passes(self) -> int:
        return 0

    @property
    def repeats_steps(self) -> bool:
        return all(m.saves for m in self.actors) and not all(m.has_events for m in self.actors)

    @property
    def can_iterate(self) -> bool:
        return self.repeats_steps or all(member.has_events or member.can_nudge for member in self.actors)

    def close_step(self, span: Span) -> None:
        end = span.end
        if any(member.status or member.event_waiting or member.event_time <= end for member in self.actors):
            return  # the instant that follows solves it
        repeats = self.repeats_steps

        def sweep(x: np.ndarray) -> np.ndarray:
            for signal, value in zip(self.torn, x.tolist(), strict=True):
                signal.suppose(value, end)
            for member in self.actors:
                if repeats:
                    member.restore()
                    may_cut, member.may_cut = member.may_cut, False
                    member.step_timed(span, 1)
                    member.may_cut = may_cut
                else:
                    member.recompute(end)
                member.collect(end)
            return self._values()

        self._solve(sweep, end)
