"""From the kernels' DAY records, which are per m², to the units that users know."""

import numpy as np
from numpy.typing import NDArray

from paddyflux.arrays import Doubles
from paddyflux.errors import PaddyfluxError

# kg/ha in 1 mol/m². A mole of N₂O–N is half a mole of N₂O.
CH4_KG_HA, CO2_KG_HA, N2O_KG_HA = 160.0, 440.0, 220.0
KMOL_HA = 10.0

SUPPLIES = ("from_h2", "from_doc", "from_exudate")
USES = (
    *("to_iron", "to_manganese", "to_sulfate", "to_methane"),
    *("to_nitrogen", "to_oxygen", "donor_change"),
)


def methane(days: np.ndarray) -> Doubles:
    """Emission by all three paths, mol/m²/d."""
    return days["ch4_plant"] + days["ch4_bubbles"] + days["ch4_diffused"]


def electron_budget(days: np.ndarray, counted: NDArray[np.bool_]) -> Doubles:
    """(fields, SUPPLIES + USES) in kmol/ha over the `counted` days. The two groups are equal."""
    terms = [(days[name] * counted).sum(axis=-1) for name in SUPPLIES + USES]
    return KMOL_HA * np.stack(terms, axis=-1)


def require_finite(days: np.ndarray) -> np.ndarray:
    if not np.isfinite(days.view(np.float64)).all():
        raise PaddyfluxError(
            "DNDC-Rice gave a value that is not a number. If you changed its parameters, move "
            "them back towards their defaults; otherwise please report this with your inputs."
        )
    return days
