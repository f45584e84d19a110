from ..geometry._exact import NativeTable

__all__ = ["depths"]

def depths(points: NativeTable | list[list[int]], rows: NativeTable) -> list[int]:
    """The exact depth of each point: a row of a table, or ``[w, w * x1, ..., w * xd]``."""
