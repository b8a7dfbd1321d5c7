"""The result figures of Tian and Zhou (arXiv:2101.06627).

`compute` makes each figure's table through the public API, and `draw` turns a table into a figure.
"""

from hhgpu.figures.make import FIGURES, make_figures

__all__ = ["FIGURES", "make_figures"]
