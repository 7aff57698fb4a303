"""A country's methane emission from rice paddies, with an uncertainty that holds up."""

from paddyflux.version import __version__

__all__ = ["__version__"]
