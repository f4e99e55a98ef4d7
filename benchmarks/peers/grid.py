"""The neural field on a grid, by Euler's method, as the paper solved it.

It knows nothing of the field's low-dimensional form, and shares no code with hpcnav. The tests use
it as an independent check, and the benchmarks as a baseline.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

Series = Mapping[int, float]


@dataclass
class GridField:
    """A batch of networks. `profile` is σ·(α₁, β₁, α₂, β₂, …), with a column for each."""

    profile: np.ndarray
    points: int = 2048
    threshold: float = 0.0
    gain: float = np.inf
    asymmetry: float = 0.0
    kernel: Series = field(default_factory=lambda: {1: 1.0})

    def __post_init__(self) -> None:
        self.x = x = 2 * np.pi * (np.arange(self.points) + 0.5) / self.points
        n = np.arange(1, len(self.profile) // 2 + 1)[:, None]
        self._gains = (
            1 + self.profile[0::2].T @ np.cos(n * x) + self.profile[1::2].T @ np.sin(n * x)
        )
        self._weights = self._transform(np.cos, self.asymmetry, 0)
        self._shift = self._transform(np.sin, 0, 1)  # −w₀′
        self._first_mode = np.stack([np.cos(x), np.sin(x)], axis=1)
        bump, symmetric = 2 * np.cos(x), self._transform(np.cos, 0, 0)
        for _ in range(200):
            bump = np.fft.irfft(symmetric * np.fft.rfft(self._rate(bump)))
        self.u = np.tile(bump, (self.profile.shape[1], 1))
        self.position = np.zeros(len(self.u))

    def _transform(self, wave: np.ufunc, offset: float, power: int) -> np.ndarray:
        dx = 2 * np.pi / self.points
        lag = dx * np.arange(self.points) - offset
        return dx * np.fft.rfft(sum(k**power * w * wave(k * lag) for k, w in self.kernel.items()))

    def _rate(self, u: np.ndarray) -> np.ndarray:
        if np.isinf(self.gain):
            return (u > self.threshold).astype(float)
        return 1 / (1 + np.exp(-self.gain * (u - self.threshold)))

    def step(self, dt: float, velocity: np.ndarray, noise: np.ndarray | None = None) -> None:
        rate = self._rate(self.u)
        drive = self._weights * np.fft.rfft(self._gains * rate)
        drive += velocity[:, None] * self._shift * np.fft.rfft(rate)
        self.u += dt * (np.fft.irfft(drive) - self.u)
        if noise is not None:
            self.u += noise
        cos, sin = (self.u @ self._first_mode).T
        self.position += (np.arctan2(sin, cos) - self.position + np.pi) % (2 * np.pi) - np.pi

    def run(
        self,
        duration: float,
        dt: float,
        velocity: float,
        strength: float = 0,
        decay: float = 1,
        interval: float = np.inf,
        increments: Mapping[int, np.ndarray] | None = None,
    ) -> np.ndarray:
        """The error after each step, under periodic cues.

        `increments` gives the noise's term in each harmonic as (step, network), seen from the bump:
        the cosine's is the real part, and the sine's the imaginary.
        """
        control, errors = np.zeros(len(self.u)), []
        for step in range(round(duration / dt)):
            if np.isfinite(interval) and step % round(interval / dt) == 0:
                control += strength * (velocity * step * dt - self.position)
            noise = None
            if increments:
                phase = np.exp(-1j * (self.x - self.position[:, None]))
                noise = sum((dw[step, :, None] * phase**k).real for k, dw in increments.items())
            self.step(dt, velocity + control, noise)
            control *= 1 - dt / decay
            errors.append(velocity * (step + 1) * dt - self.position)
        return np.array(errors)
