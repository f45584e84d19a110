"""The compiled extension. Each submodule has its stub in this folder."""

__version__: str
