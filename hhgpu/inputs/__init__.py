"""Users' own connectivity, input events and initial states, from files or Python objects.

A file becomes a `Sheet` of raw cells, the sheet becomes checked `Columns`, and those a `Source`.
"""
