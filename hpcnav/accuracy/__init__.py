"""How far ⟨R⟩ is from the truth, found by small trial runs that follow from the job alone.

choosing    the step, the sampling and the realizations for a `precision`
step        the check of the step that every run makes
stiffness   points that run away only because the step is too long
trials      some points, run at the job's step and at shorter ones
stability   whether an error runs away
"""

from hpcnav.accuracy.choosing import Choice, choose
from hpcnav.accuracy.step import StepCheck, check_step

__all__ = ["Choice", "StepCheck", "check_step", "choose"]
