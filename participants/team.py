"""Participants that take the same step, one after another."""

import importlib

from .interface import DONE, Participant


class Team:
    def __init__(self, participants: list[Participant]) -> None:
        self.participants = participants
        self.statuses = [DONE] * len(participants)

    def step(self, time: float, size: float) -> bool:
        """Tells whether all are DONE. If not, `take_statuses` has each one's answer."""
        participant: Participant
        done = True
        number = 0
        for participant in self.participants:
            status = participant.step(time, size)
            if status:
                self.statuses[number], done = status, False
            number += 1  # noqa: SIM113 (`enumerate` would not be compiled to a plain loop)
        return done

    def take_statuses(self) -> list[int]:
        statuses, self.statuses = self.statuses, [DONE] * len(self.participants)
        return statuses


def form_team(participants: list[Participant]) -> Team:
    """The quickest kind of team that these participants can be."""
    try:
        direct = importlib.import_module(".direct", __package__)
    except ImportError:
        return Team(participants)
    return direct.DirectTeam(participants) if direct.DirectTeam.suits(participants) else Team(participants)
