"""The names that the simulation gives to expressions, and where it gives each."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from hpcnav.expressions.checking import Scope

_EVERYWHERE = {"t": "the time", "speed": "the animal's speed"}
_RING = {"position": "the animal's position", "velocity": "the animal's velocity"}
_PLANE = dict.fromkeys(("x", "y"), _RING["position"]) | dict.fromkeys(
    ("vx", "vy"), _RING["velocity"]
)
_RING_CUE = {"cue": "the position that a cue reports"}
_PLANE_CUE = dict.fromkeys(("cue_x", "cue_y"), _RING_CUE["cue"])
_PLANE_CUE |= dict.fromkeys(("normal_x", "normal_y"), "a wall's normal")


@dataclass(frozen=True)
class Given:
    """What a job gives to its expressions."""

    plane: bool
    network: bool  # whether the paper's network holds the estimate
    parameters: Collection[str] = ()
    keys: Collection[str] = ()  # of the job, which expressions cannot read

    def everywhere(self) -> Scope:
        names = _EVERYWHERE | (_PLANE if self.plane else _RING)
        if self.network:
            names["estimate"] = "the network's estimate"
        return Scope(names, self._absent()).adding(self.parameters, "a parameter")

    def at_cues(self) -> Mapping[str, str]:
        return _PLANE_CUE if self.plane else _RING_CUE

    def _absent(self) -> dict[str, str]:
        key = "is a key of the job, which expressions cannot read: use a name under [parameters]"
        if self.plane:
            other = dict.fromkeys(
                _RING | _RING_CUE,
                "is given only on the ring: on the plane use x, y, vx, vy, cue_x and cue_y",
            )
        else:
            other = dict.fromkeys(
                _PLANE | _PLANE_CUE,
                "is given only on the plane: on the ring use position, velocity and cue, "
                "or make it a state in equations.start",
            )
        cue = "is given only in equations.on_cue: to use it later, keep it there in a state"
        return {
            **dict.fromkeys(self.keys, key),
            **other,
            **dict.fromkeys(self.at_cues(), cue),
            "error": "is given only under [output]: write it out, as in position - estimate",
            "estimate": "is given only with equations.drive: make it a state in equations.start",
            "control": "is given only under [output], for the paper's feedback: use a state",
        }
