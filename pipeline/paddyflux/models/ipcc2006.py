"""The 2006 IPCC Guidelines, Vol. 4, section 5.5: Tier 1, or Tier 2."""

from collections.abc import Mapping
from typing import Any

from paddyflux.models.ipcc.defaults import GUIDELINES_2006
from paddyflux.models.ipcc.method import Ipcc


def create(settings: Mapping[str, Any]) -> Ipcc:
    return Ipcc(GUIDELINES_2006, settings)
