"""The one error budget. By the triangle inequality, the errors of separate rewrites add up."""

from dataclasses import dataclass


@dataclass
class Budget:
    """The 2-norm error that may still be introduced."""

    left: float

    def spend(self, error: float) -> bool:
        """Charge the error if it fits, and say whether it did."""
        if not error <= self.left:
            return False
        self.left -= error
        return True
