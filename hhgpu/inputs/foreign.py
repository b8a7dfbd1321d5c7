"""Formats that hhgpu does not read, known by how they start, so that a refusal can name them."""

import re
from collections.abc import Container
from pathlib import Path

from hhgpu.errors import InputError

_XML = r"\s*<(?:[?!].*<)?"
# The name, its family, what its text starts with, and any better fix than the reader's own.
_TEXT_FORMATS = (
    ("GraphML", "graph", _XML + "graphml", "give it the ending .graphml"),
    ("GEXF", "graph", _XML + "gexf", "save it with networkx.write_graphml"),
    ("NeuroML", "XML", _XML + "(neuroml|Lems)", None),
    ("XML", "XML", r"\s*<(\?xml|!DOCTYPE|!--|\w+( [^<>,;]*)?>\s*<)", None),
    ("GML", "graph", r"(Creator.*?)?\s*graph\s*\[", "give it the ending .gml"),
    ("Pajek", "graph", r"(?i)\s*(%[^\n]*\s*)*\*(vertices|network)\b", None),
    ("Graphviz", "graph", r"\s*(strict )?(di)?graph\b[^\n]*\{", None),
    ("JSON", "JSON", r'\s*(\[\s*)?\{\s*"[^"]*"\s*:|\s*\[\s*\[\s*[-\d"]', None),
    ("NEURON's NMODL", "code", r"(?m).*^\s*(TITLE\b|(NEURON|UNITS|PARAMETER)\s*\{)", None),
    ("Python", "code", r"(?m).*^(from \S+ )?import \S", None),
    ("XPP", "code", r"(?m).*^(par|param|init) \w+ ?=", None),
)
_BINARY_FORMATS = {
    b"\x89HDF": "HDF5",
    b"PK\x03\x04": "zip (such as .xlsx and .npz)",
    b"PAR1": "Parquet",
    b"\x93NUMPY": "NumPy's .npy",
    b"MATLAB": "MATLAB's .mat",
    b"ABF": "Axon's binary",
}


def refuse_foreign(path: Path, text: str, fix: str, families: Container[str]) -> None:
    for name, family, pattern, own_fix in _TEXT_FORMATS:
        if family in families and re.match(pattern, text[:4000], re.DOTALL):
            raise InputError(f"{path} is in the format {name}; {own_fix or fix}")


def binary_format(data: bytes) -> str | None:
    return next((name for mark, name in _BINARY_FORMATS.items() if data.startswith(mark)), None)
