"""Make synthetic_laps.csv, the recording of the `landmarks` job: python synthetic_laps.py > FILE.

No animal ran this. The speed is an Ornstein-Uhlenbeck process, so the path slows, stops and now and
then turns back. The radius wanders, the tracker jitters, and it loses the animal three times.
"""

import numpy as np

RATE, SECONDS = 15, 120
CENTER, RADIUS = 320 + 240j, 150


def wander(rng: np.random.Generator, spread: float, memory: float) -> np.ndarray:
    """An Ornstein-Uhlenbeck process from 0, with that standard deviation and correlation time."""
    kept = np.exp(-1 / (RATE * memory))
    values = [0.0]
    for kick in rng.standard_normal(RATE * SECONDS):
        values.append(kept * values[-1] + spread * np.sqrt(1 - kept**2) * kick)
    return np.array(values)


def main() -> None:
    rng = np.random.default_rng(0)
    angle = 0.4 + np.cumsum(0.3 + wander(rng, 0.25, 3)) / RATE
    points = CENTER + (RADIUS + wander(rng, 5, 2)) * np.exp(1j * angle)
    points += 0.3 * (rng.standard_normal(angle.size) + 1j * rng.standard_normal(angle.size))
    lost = {frame for first in (300, 810, 1444) for frame in range(first, first + 4)}
    print("# SYNTHETIC data, not an animal's: made by synthetic_laps.py. Seconds and pixels.")
    print("time,x,y")
    for frame, point in enumerate(points):
        position = "," if frame in lost else f"{point.real:.1f},{point.imag:.1f}"
        print(f"{frame / RATE:.4f},{position}")


if __name__ == "__main__":
    main()
