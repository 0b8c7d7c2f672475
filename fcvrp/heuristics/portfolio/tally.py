"""What a kind of round has achieved, so that tuning is measurement."""

import math
from dataclasses import dataclass


@dataclass
class Tally:
    """`gain` adds up the shares by which the rounds lowered the best cost."""

    rounds: int = 0
    seconds: float = 0.0
    improvements: int = 0
    gain: float = 0.0

    def add(self, seconds: float, before: float, after: float) -> None:
        """Count a round, with the best cost `before` and `after` it."""
        self.rounds += 1
        self.seconds += seconds
        self.improvements += after < before
        if after < before < math.inf:
            self.gain += 1 - after / before
