"""The power spectrum of a field, by Welch's method, from samples that come piece by piece."""

import numpy as np
from numpy.typing import NDArray

SEGMENT_MS, MIN_SAMPLES = 1000, 8
STILL = 1e-18  # mV^2/Hz


class Welch:
    """Hann windows of 1 s, or of all samples if they are fewer, which overlap by half."""

    def __init__(self, every_ms: float) -> None:
        self._rate_hz, self._length = (
            1000 / every_ms,
            max(MIN_SAMPLES, round(SEGMENT_MS / every_ms)),
        )
        self._left = np.zeros(0)
        self._total: NDArray[np.float64] | float = 0.0
        self._segments = 0

    def add(self, samples: NDArray[np.float64]) -> None:
        self._left = np.concatenate([self._left, samples])
        while len(self._left) >= self._length:
            self._total = self._total + self._periodogram(self._left[: self._length])
            self._segments += 1
            self._left = self._left[self._length - self._length // 2 :]

    def spectrum(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The frequencies in Hz, and the power at each, per Hz."""
        if self._segments:
            length, power = self._length, np.divide(self._total, self._segments)
        elif len(self._left) >= MIN_SAMPLES:
            length, power = len(self._left), self._periodogram(self._left)
        else:
            return np.zeros(0), np.zeros(0)
        return np.arange(len(power), dtype=np.float64) * (self._rate_hz / length), power

    def peak_hz(self) -> float | None:
        """None for a field that stands still."""
        frequencies, power = self.spectrum()
        if not len(power) or power[1:].max() <= STILL:
            return None
        return float(frequencies[1 + np.argmax(power[1:])])

    def _periodogram(self, samples: NDArray[np.float64]) -> NDArray[np.float64]:
        from scipy.signal import periodogram  # it is slow to import

        power: NDArray[np.float64] = periodogram(samples, self._rate_hz, "hann")[1]
        return power
