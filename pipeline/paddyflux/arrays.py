"""Array types that all the packages share."""

import numpy as np
from numpy.typing import NDArray

Doubles = NDArray[np.float64]
