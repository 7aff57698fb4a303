"""The 2019 Refinement to the IPCC Guidelines, Vol. 4, section 5.5: Tier 1, or Tier 2."""

from collections.abc import Mapping
from typing import Any

from paddyflux.models.ipcc.defaults import REFINEMENT_2019
from paddyflux.models.ipcc.method import Ipcc


def create(settings: Mapping[str, Any]) -> Ipcc:
    return Ipcc(REFINEMENT_2019, settings)
