"""Angles that a file gives or implies: a column of them, two points on the head, a quaternion."""

import math

import numpy as np

from hpcnav.recording.samples import Samples
from hpcnav.recording.settings import QUATERNION, RecordingSettings
from hpcnav.recording.units import unit_in


def directions(samples: Samples, settings: RecordingSettings) -> np.ndarray:
    """Each sample's angle in radians, not yet unwrapped."""
    if "qw" in samples.columns:
        return _about_vertical(samples, settings)
    if "to_x" in samples.columns:
        return angle_of(samples.points("to_") - samples.points("from_"))
    angle = _in_radians(samples)
    _refuse_folded(samples, angle, settings)
    return angle


def angle_of(vectors: np.ndarray) -> np.ndarray:
    # numpy's arctan2 differs in the last bit between CPUs, which would look like a changed file.
    return np.fromiter(map(math.atan2, vectors.imag.tolist(), vectors.real.tolist()), float)


def _in_radians(samples: Samples) -> np.ndarray:
    angle, name = samples.columns["angle"], samples.names.get("angle", "")
    unit = samples.angle_unit
    steps = abs(np.diff(angle))
    row, step, span = int(steps.argmax()) + 1, steps.max(), np.ptp(angle)
    wrap = f"the angle goes from {angle[row - 1]:.6g} to {angle[row]:.6g}"
    if unit is None:
        if unit_in(name) == "deg" or (samples.format == "Motive" and "Rotation" in name):
            raise samples.error(
                f'the column "{name}" would be read as radians: set angle_unit = "deg"'
            )
        if step > 270 and span <= 360:
            raise samples.error(f'{wrap}, as degrees do: set angle_unit = "deg"', row)
    if unit != "deg":
        return angle
    if step > 1.5 * math.pi and span <= math.tau + 0.01:
        raise samples.error(f'{wrap}, as radians do: set angle_unit = "rad"', row)
    return np.radians(angle)


def _refuse_folded(samples: Samples, angle: np.ndarray, settings: RecordingSettings) -> None:
    """Refuse an angle that keeps to half a turn only because of how it was written."""
    if np.ptp(angle) > math.pi + 0.01 or settings.axial is not None or angle.size < 20:
        return
    steps, pauses = abs(np.diff(angle)), np.diff(samples.time)
    wraps = np.flatnonzero((steps > 0.8 * math.pi) & (pauses < 5 * np.median(pauses))) + 1
    # With drop_jumps these may be glitches. If they stay, the message on jumps names axial too.
    if wraps.size and np.median(steps) < 0.2 * math.pi and not settings.drop_jumps:
        written = samples.columns["angle"]
        raise samples.error(
            f"the angle keeps to half a turn and goes from {written[wraps[0] - 1]:.6g} to "
            f"{written[wraps[0]]:.6g}, as the axis of a body does, which has no front: "
            "set axial = true (or false, if the animal does leap half a turn)",
            wraps[0],
        )
    is_middle = samples.format == "Motive" and samples.names["angle"].endswith("Rotation Y")
    if is_middle and math.radians(85) < abs(angle).max() <= math.pi / 2:
        raise samples.error(
            "this Euler angle turns back at ±90°, while the animal turns on: export the take "
            "with quaternions, and set quaternion in place of angle",
            int(abs(angle).argmax()),
        )


def _about_vertical(samples: Samples, settings: RecordingSettings) -> np.ndarray:
    """The part of each rotation that is about `up`, anticlockwise as seen from above.

    What remains is a tilt about a level axis. So no axis of the head need be known as its front.
    """
    parts = np.array([samples.columns[key] for key in QUATERNION])
    length = np.sqrt((parts**2).sum(axis=0))
    if (odd := abs(length / np.median(length) - 1) > 0.05).mean() > 0.05:
        raise samples.error(
            "the four columns of quaternion are no rotation, whose squares have the same sum in "
            "every sample: check which they are",
            int(odd.argmax()),
        )
    # The axis that an animal turns about is the one that keeps its place in the animal's frame.
    steady = _steadiness(parts / length)
    best = max(steady, key=lambda axis: steady[axis])
    names = [samples.names.get(key, "").lower() for key in QUATERNION]
    order = "" if "w" in names[3] else ". If the file has w first, put that column last instead"
    if settings.up is None:
        raise samples.error(
            f"quaternion needs up, the vertical axis. Read as x, y, z, w, the animal turns most "
            f'about {best}: set up = "{best}"{order}'
        )
    twist = parts[3] + 1j * parts["xyz".index(settings.up)]
    is_tumbling = 1 - steady[settings.up] > max(0.1, 4 * (1 - steady[best]))
    if not is_tumbling and np.median(abs(twist) / length) > 0.2:
        # A quaternion holds half of the angle, and is the same rotation with either sign.
        return 2 * angle_of(np.where(twist.real < 0, -twist, twist))
    fixes = []
    if order and _steadiness(np.roll(parts / length, -1, axis=0))[settings.up] > 0.8:
        fixes.append("If the file has w first, move the first column of quaternion to the end")
    if is_tumbling:
        fixes.append(f'If the order is x, y, z, w, it turns about {best}: set up = "{best}"')
    advice = ". ".join(fixes) or "Check the order of quaternion (x, y, z, w), or use heading"
    raise samples.error(f'with up = "{settings.up}" the animal is on its side or back. {advice}')


def _steadiness(quaternions: np.ndarray) -> dict[str, float]:
    """For each axis of the room, 1 if it never moves as the animal sees it, and less if it does."""
    from scipy.spatial.transform import Rotation

    mean = Rotation.from_quat(quaternions.T).as_matrix().mean(axis=0)
    return dict(zip("xyz", np.linalg.norm(mean, axis=1).tolist(), strict=True))
