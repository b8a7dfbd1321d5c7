"""sweep.json: the format version, and the resolved sweep that a folder belongs to."""

import json
from pathlib import Path
from typing import Any

import hhgpu
from hhgpu.errors import InputError
from hhgpu.storage.atomic import atomic_file
from hhgpu.storage.schema import FORMAT_VERSION
from hhgpu.sweep.keys import KEYS

NAME = "sweep.json"
Manifest = dict[str, Any]


class DamagedManifest(InputError):
    pass


def read_manifest(folder: Path) -> Manifest | None:
    path = folder / NAME
    try:
        text = path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        return None
    try:
        manifest: Manifest = json.loads(text)
        version = int(manifest["hhgpu_format_version"])
        whole = {"axes", "swept", "measure"} <= manifest.keys()
    except (ValueError, KeyError, TypeError):
        version, whole = 0, False
    if version > FORMAT_VERSION:
        raise InputError(
            f"{folder} has result format {version}, which is newer than format {FORMAT_VERSION} "
            f"of hhgpu {hhgpu.__version__}; upgrade hhgpu, or use another folder"
        )
    if not whole:
        raise DamagedManifest(
            f"{path} is damaged, or was not written by hhgpu; restore it, or use another folder"
        )
    return manifest


def write_manifest(folder: Path, resolved: Manifest) -> None:
    header = {"hhgpu_format_version": FORMAT_VERSION, "hhgpu_version": hhgpu.__version__}
    lines = [
        f" {json.dumps(key)}: {json.dumps(value)}" for key, value in (header | resolved).items()
    ]
    with atomic_file(folder / NAME) as file:
        file.write(("{\n" + ",\n".join(lines) + "\n}\n").encode())


def differences(old: Manifest, new: Manifest) -> list[str]:
    """What has changed, other than values added to an axis. A missing key has its default."""
    found = []
    for name, values in new["axes"].items():
        before = old["axes"].get(name, [KEYS[name].default])
        if not set(map(_identity, before)) <= set(map(_identity, values)):
            if _shown(before) == _shown(values) and isinstance(before[0], dict):
                found.append(f"{name}: the contents of {_shown(values)} have changed")
            else:
                found.append(f"{name}: was {_shown(before)}, is now {_shown(values)}")
    for name, value in new["measure"].items():
        if (before := old["measure"].get(name, KEYS[name].default)) != value:
            found.append(f"{name}: was {json.dumps(before)}, is now {json.dumps(value)}")
    return found


def _identity(value: Any) -> Any:
    return value["digest"] if isinstance(value, dict) else value


def _shown(values: list[Any]) -> str:
    words = [value["name"] if isinstance(value, dict) else json.dumps(value) for value in values]
    if len(words) > 8:
        return f"[{', '.join(words[:4])}, ..., {words[-1]}] ({len(words)} values)"
    return words[0] if len(words) == 1 else f"[{', '.join(words)}]"
