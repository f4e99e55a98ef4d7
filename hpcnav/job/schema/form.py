"""Which keys a job can use: that depends on its model and its world."""

from collections.abc import Iterator
from dataclasses import dataclass

from hpcnav.job.schema.keys import CHOICES, NUMBERS, TABLES

_RING = ("velocity", "landmarks", "landmark_angles")
_PLANE = ("wall_distance", "landmark_places", "landmark_radius")


@dataclass(frozen=True)
class Form:
    """What decides which keys a job has. The default is the paper's model, on the ring."""

    equations: bool = False
    drive: bool = False
    plane: bool = False

    @property
    def network(self) -> bool:
        """Whether the paper's network holds the estimate."""
        return self.drive or not self.equations

    def refusal(self, table: str, key: str) -> str | None:
        """Why a job of this form cannot use a key, with the fix. None if it can."""
        if table == "control" and self.equations:
            fix = {
                "wrap": "write wrap(cue - estimate) in the equations",
                "feedback": "write discrete feedback in on_cue and continuous feedback in flow",
            }.get(key, "move it to [parameters] for the equations to use")
            return f"belongs to the paper's feedback, which [equations] replaces: {fix}"
        if table == "network" and not self.network:
            return (
                "belongs to the paper's network, which [equations] uses only with a drive: set "
                "equations.drive, or move the key to [parameters] for the equations to use"
            )
        if key in _RING and self.plane:
            fix = "motion.wander or a recording" if key == "velocity" else "cues.landmark_places"
            return f"is for the ring, and motion.arena makes the world a plane: use {fix}"
        if key in _PLANE and not self.plane:
            return "is for the plane: add [motion.arena], or on the ring use cues.landmarks"
        return None

    def usable_keys(self) -> Iterator[tuple[str, str]]:
        """Each table and key that it can use."""
        for table, model in TABLES.items():
            yield from ((table, key) for key in model.model_fields if not self.refusal(table, key))

    def sweepable_keys(self) -> dict[str, str]:
        """The table of each sweepable key that it can use."""
        return {key: table for table, key in self.usable_keys() if key in (*NUMBERS, *CHOICES)}
