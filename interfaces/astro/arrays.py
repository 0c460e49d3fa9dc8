"""Names for array types."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
IntArray = NDArray[np.int64]
Mask = NDArray[np.bool_]

State = Array
"""Position in m, then velocity in m/s; in GCRF unless a name says otherwise."""
