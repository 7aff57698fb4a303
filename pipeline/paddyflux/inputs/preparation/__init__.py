"""From a recipe and its files to an input store."""

from paddyflux.inputs.preparation.build import prepare
from paddyflux.inputs.preparation.description import check

__all__ = ["check", "prepare"]
