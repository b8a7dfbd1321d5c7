"""A buffer that gets one sample every few steps."""

import math

import numpy as np
from numpy.typing import NDArray

from hhgpu.backends.device import Buffer

TRACE_BYTES = 2**22


class Samples:
    def __init__(self, steps: range, shape: tuple[int, ...], taken_at: int | None) -> None:
        """A snapshot that was `taken_at` a step has had that step's sample drained."""
        self._steps = steps  # those that have not been drained
        if taken_at is not None:
            self._steps = steps[self.count_by(taken_at) :]
        sample_bytes = 8 * math.prod(max(1, size) for size in shape)
        self.room = min(max(2, TRACE_BYTES // sample_bytes), len(self._steps))
        self.shape = self.room, *shape

    @property
    def first(self) -> int:
        """The number of the buffer's first sample."""
        return self._steps.start // self._steps.step

    @property
    def last_safe_step(self) -> float:
        return self._steps[self.room - 1] if len(self._steps) > self.room else math.inf

    def count_by(self, step: int) -> int:
        steps = self._steps
        return len(range(steps.start, min(steps.stop, step + 1), steps.step))

    def is_due(self, step: int, everything: bool) -> bool:
        return self.count_by(step) > (0 if everything else self.room // 2)

    def drain(self, buffer: Buffer, step: int) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """The steps of the samples so far, and their values in rows of the last dimension."""
        count = self.count_by(step)
        steps, self._steps = np.array(self._steps[:count]), self._steps[count:]
        return steps, buffer.read(count).reshape(-1, self.shape[-1])
