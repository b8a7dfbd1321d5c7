"""hhgpu.merge: folders of one sweep, as one folder."""

import logging
import os
import warnings
from collections.abc import Iterable
from pathlib import Path

from hhgpu.errors import AccuracyWarning, InputError, SetupError, in_bytes
from hhgpu.inputs.request import is_path, path_of
from hhgpu.result import Result
from hhgpu.storage import manifest
from hhgpu.storage.folder import Claim, explained_disk_errors, locked
from hhgpu.storage.grid import Grid
from hhgpu.storage.inventory import Holding, Inventory
from hhgpu.storage.manifest import Manifest
from hhgpu.storage.parts import copy_part

log = logging.getLogger("hhgpu")

MAX_NAMED = 10

Folder = str | os.PathLike[str]


def merge(folders: Iterable[Folder], out: Folder) -> Result:
    """Copy the finished points of shards, or of any folders of one sweep, into `out`.

    The folders are only read. A point that several hold counts once. Points that none holds are
    named in an AccuracyWarning; merging again, or running the sweep into `out`, adds them.
    """
    target, sources = path_of(out), _distinct_folders(folders)
    if target.resolve() in map(Path.resolve, sources):
        raise InputError(f"{target} is one of the folders to merge; give another for the result")
    with locked(target), explained_disk_errors(target):
        manifests = {source: manifest.required_manifest(source) for source in sources}
        if earlier := manifest.read_manifest(target):
            manifests = {target: earlier} | manifests
        whole = _whole_sweep(manifests)
        claim = Claim(target, whole, None, overwrite=False)
        grid = Grid(claim.manifest)
        wanted = _new_holdings(sources, claim, grid)
        _check_room(wanted, claim)
        claim.take(will_write=bool(wanted))
        for holding in wanted:
            rows, ranks = holding.placed(grid)
            files = copy_part(holding.part, rows, target, int(ranks.min()), claim.manifest)
            claim.trusted.update(files)
        claim.finish(complete=len(claim.done) + sum(len(h.points) for h in wanted) == grid.size)
    result = Result(target)
    if not result.complete:
        missing = result.missing(MAX_NAMED + 1)
        named = "; ".join(missing[:MAX_NAMED]) + ("; and more" if len(missing) > MAX_NAMED else "")
        message = f"{target} has {result.extent}. Missing: {named}"
        warnings.warn(f"{message}. Finish their shards, and merge again", AccuracyWarning, 2)
    return result


def _distinct_folders(folders: Iterable[Folder]) -> list[Path]:
    given = [] if is_path(folders) or not isinstance(folders, Iterable) else list(folders)
    if not given or not all(map(is_path, given)):
        raise InputError("merge takes a list of result folders; give at least one")
    return list({path_of(folder).resolve(): path_of(folder) for folder in given}.values())


def _whole_sweep(manifests: dict[Path, Manifest]) -> Manifest:
    """The largest. Every other must be the same sweep, or that sweep before it gained values."""
    # Equal texts give one object, so shards are compared once.
    distinct = {id(each): (folder, each) for folder, each in reversed(manifests.items())}
    ordered = list(distinct.values())[::-1]
    first, whole = max(ordered, key=lambda entry: Grid(entry[1]).size)
    for folder, each in ordered:
        if changes := manifest.differences(each, whole):
            listed = "".join(f"\n  {change}" for change in changes)
            raise InputError(
                f"{folder} holds another sweep than {first}. From the one to the other:{listed}\n"
                "Leave one of them out, or run in one a sweep that has the values of both"
            )
    return whole


def _new_holdings(sources: list[Path], claim: Claim, grid: Grid) -> list[Holding]:
    wanted, seen = [], set(claim.done)
    claim.check_points(grid)
    for source in sources:
        inventory = Inventory(source, verify=True)
        inventory.check_tables()
        inventory.check_measure(claim.manifest["measure"])
        for path in (*inventory.unreadable, *inventory.broken.values()):
            log.warning("%s is damaged or missing; its points are left out", path)
        for holding in inventory.holdings:
            if points := holding.points - seen:
                holding.placed(grid)
                wanted.append(Holding(holding.part, points))
                seen |= points
    return wanted


def _check_room(wanted: list[Holding], claim: Claim) -> None:
    size = sum(path.stat().st_size for holding in wanted for path in holding.part.files)
    if size > (free := claim.free_bytes()):
        raise SetupError(
            f"the merged tables take {in_bytes(size)}, but the disk of {claim.folder} has "
            f"{in_bytes(free)} free; free some space, or merge elsewhere"
        )
