"""Reads arrays, nested lists and frames as columns. Types and shapes may raise; values never do."""

from .shapes import read_table
from .table import Column, Table, check_width, label

__all__ = ["Column", "Table", "check_width", "label", "read_table"]
