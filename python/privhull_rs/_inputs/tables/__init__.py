"""Reads arrays, nested lists and frames as columns. Types and shapes may raise; values never do."""

from .shapes import read_table
from .table import Column, Table, label

__all__ = ["Column", "Table", "label", "read_table"]
