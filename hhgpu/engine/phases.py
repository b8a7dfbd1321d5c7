"""The host's half of a coupled step with one launch for each phase.

It follows take_coupled_step in kernels/core/coupling/step.h. Many blocks can thus share a network.
The host waits for the device only where spikes send pulses, to learn whether a step stands.
"""

from enum import IntEnum

import numpy as np

from hhgpu.engine.batch import Batch
from hhgpu.engine.clock import measurement_due
from hhgpu.kernels import records
from hhgpu.kernels.stage_rows import STAGES

ITEMS_A_TASK = records.constant("coupling/launches.h", "items_a_task")
# As kernels/core/coupling/launches.h has them.
Phase = IntEnum(
    "Phase", "OPEN ORDER PUBLISH PARTIALS TOTALS SUMS COUNT CLOSE MEASURE STAGE", start=0
)


class PhaseScheduler:
    def __init__(self, batch: Batch) -> None:
        assert batch.coupling
        self.batch, sizes = batch, batch.rows.of_coupling
        self._sends_pulses = sizes["sends_pulses"]
        self._places, self._orbits = batch.coupling.places.total, len(batch.points) * batch.orbits
        sums = len(batch.kind.cell_type.wirings) * sizes["max_links"] * (1 + batch.rows.vectors)
        self._totals = self._orbits * sums if batch.coupling.has_totals else 0
        self._unsettled, self._counted = batch.device.upload(np.zeros(1, np.uint64)), 0

    def advance(self, last_step: int) -> None:
        batch = self.batch
        while batch.step < last_step:
            self._attempt(again=False)
            while self._sends_pulses and self._any_unsettled():
                self._attempt(again=True)
            self._launch(Phase.CLOSE, self._orbits)
            if measurement_due(batch.clock, batch.step + 1):
                self._launch(Phase.MEASURE, ITEMS_A_TASK * len(batch.points))
            batch.step += 1

    def _attempt(self, again: bool) -> None:
        self._launch(Phase.OPEN, self._places, again)
        if again or self.batch.kind.delays:
            self._launch(Phase.ORDER, self._orbits, again)
        self._launch(Phase.PUBLISH, self._places, again)
        for stage in range(STAGES):
            if self._totals:
                self._launch(Phase.PARTIALS, self._totals * records.SUM_LANES)
                self._launch(Phase.TOTALS, self._totals)
            self._launch(Phase.SUMS, self._places, again)
            self._launch(Phase.STAGE + stage, self._places, again)

    def _any_unsettled(self) -> bool:
        self._launch(Phase.COUNT, self._orbits)
        before, self._counted = self._counted, int(self._unsettled.read()[0])
        return self._counted > before

    def _launch(self, phase: int, items: int, again: bool = False) -> None:
        batch = self.batch
        own = {"phase": phase, "step": batch.step, "again": again}
        orders = records.record("Round", reported=self._unsettled.address, **own)
        batch.device.launch("lockstep", batch.kind, -(-items // ITEMS_A_TASK), batch.record, orders)
