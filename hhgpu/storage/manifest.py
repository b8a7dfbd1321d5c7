"""sweep.json: the format version, and the resolved sweep that a folder belongs to."""

import json
import os
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

import hhgpu
from hhgpu.atomic import atomic_file
from hhgpu.errors import InputError
from hhgpu.storage.schema import FORMAT_VERSION, ModelColumns
from hhgpu.sweep.keys import KEYS, MEASURE_KEYS, POINT_KEYS, UNSTORED

NAME = "sweep.json"
Manifest = dict[str, Any]
_SWEEP = ("axes", "points", "swept", "measure", "model_columns")
_ABSENT = {name: key.default for name, key in MEASURE_KEYS.items()} | UNSTORED


class DamagedManifest(InputError):
    pass


def read_manifest(folder: Path) -> Manifest | None:
    """With the keys that came after it was written. Callers must not change it."""
    path = folder / NAME
    try:
        manifest = _parsed(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return None
    version = manifest["hhgpu_format_version"] if manifest else 0
    if version > FORMAT_VERSION:
        raise InputError(
            f"{folder} has result format {version}, which is newer than format {FORMAT_VERSION} "
            f"of hhgpu {hhgpu.__version__}; upgrade hhgpu, or use another folder"
        )
    if not manifest or not {"axes", "swept", "measure"} <= manifest.keys():
        raise DamagedManifest(
            f"{path} is damaged, or was not written by hhgpu; restore it, or use another folder"
        )
    known = {*KEYS, *columns_of(manifest).constants}
    if unknown := sorted({*manifest["axes"], *manifest["measure"]} - known):
        raise InputError(
            f"{folder} uses the key {unknown[0]}, which hhgpu {hhgpu.__version__} does not know; "
            "upgrade hhgpu"
        )
    return manifest


def required_manifest(folder: Path) -> Manifest:
    if (manifest := read_manifest(folder)) is None:
        raise InputError(f"{folder} holds no {NAME}; give the --out folder of `hhgpu run`")
    return manifest


@lru_cache(maxsize=4)  # a thousand shards hold the same text
def _parsed(text: bytes) -> Manifest | None:
    try:
        manifest: Manifest = json.loads(text)
        manifest["hhgpu_format_version"] = int(manifest["hhgpu_format_version"])
        return completed(manifest) if {"axes", "measure"} <= manifest.keys() else manifest
    except (ValueError, KeyError, TypeError):
        return None


def completed(manifest: Manifest) -> Manifest:
    """A key that is not there has its default."""
    return (
        {"points": None, "model_columns": None}
        | manifest
        | {
            "axes": {name: [key.default] for name, key in POINT_KEYS.items()} | manifest["axes"],
            "measure": _ABSENT | manifest["measure"],
        }
    )


def columns_of(manifest: Manifest) -> ModelColumns:
    return ModelColumns.of(manifest.get("model_columns"))


def same_sweep(first: Manifest, second: Manifest) -> bool:
    return all(first[part] == second[part] for part in _SWEEP)


def write_manifest(
    folder: Path, resolved: Manifest, just_before: Callable[[], None] = lambda: None
) -> None:
    """`just_before` runs when only the renaming is left, which needs no room on the disk."""
    # The version is that of the folder's first run. Each row has its own.
    version = resolved.get("hhgpu_version", hhgpu.__version__)
    content = {"hhgpu_format_version": FORMAT_VERSION, "hhgpu_version": version}
    content |= {part: resolved[part] for part in _SWEEP if resolved.get(part) is not None}
    lines = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in content.items()]
    with atomic_file(folder / NAME) as file:
        file.write(("{\n" + ",\n".join(lines) + "\n}\n").encode())
        file.flush()
        os.fsync(file.fileno())
        just_before()


def differences(old: Manifest, new: Manifest) -> list[str]:
    """What has changed, other than values added to an axis."""
    old, new, found = completed(old), completed(new), []
    for name, values in new["axes"].items():
        before = old["axes"].get(name, [])  # a new model's constant
        if before is not values and not set(map(_identity, before)) <= set(map(_identity, values)):
            if _shown(before) == _shown(values) and isinstance(before[0], dict):
                found.append(f"{name}: the contents of {_shown(values)} have changed")
            else:
                found.append(f"{name}: was {_shown(before)}, is now {_shown(values)}")
    return found + measure_differences(old["measure"], new["measure"])


def measure_differences(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    pairs = ((n, old.get(n, value), new.get(n, value)) for n, value in _ABSENT.items())
    return [f"{n}: was {json.dumps(a)}, is now {json.dumps(b)}" for n, a, b in pairs if a != b]


def _identity(value: Any) -> Any:
    return value["digest"] if isinstance(value, dict) else value


def _shown(values: list[Any]) -> str:
    words = [value["name"] if isinstance(value, dict) else json.dumps(value) for value in values]
    if len(words) > 8:
        return f"[{', '.join(words[:4])}, ..., {words[-1]}] ({len(words)} values)"
    return words[0] if len(words) == 1 else f"[{', '.join(words)}]"
