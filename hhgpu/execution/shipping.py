"""Tasks and outcomes as bytes that only refer to their inputs, which travel once on their own."""

import io
import pickle
from collections.abc import Sequence
from typing import Any

from hhgpu.execution.task import Task
from hhgpu.inputs.source import Source


def sources_of(task: Task) -> list[Source]:
    return list({id(source): source for point in task.points for source in point.sources}.values())


def packed(value: Any, sources: Sequence[Source]) -> bytes:
    number = {id(source): i for i, source in enumerate(sources)}

    class Packer(pickle.Pickler):
        def persistent_id(self, item: Any) -> int | None:
            return number.get(id(item))

    Packer(file := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(value)
    return file.getvalue()


def unpacked(data: bytes, sources: Sequence[Source]) -> Any:
    class Unpacker(pickle.Unpickler):
        def persistent_load(self, number: int) -> Source:
            return sources[number]

    return Unpacker(io.BytesIO(data)).load()
