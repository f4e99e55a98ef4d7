"""How far ⟨R⟩ is from the truth, found by small trial runs that follow from the job alone."""

from hpcnav.accuracy.choosing import Choice, choose
from hpcnav.accuracy.step import StepCheck, check_step

__all__ = ["Choice", "StepCheck", "check_step", "choose"]
