"""Random numbers. A stream depends on the seed and its own name, and on nothing else in the run."""

import hashlib

import numpy as np


def stream(seed: int, *name: str) -> np.random.Generator:
    digest = hashlib.sha256("\0".join(name).encode()).digest()
    return np.random.default_rng([seed, int.from_bytes(digest[:16], "little")])
