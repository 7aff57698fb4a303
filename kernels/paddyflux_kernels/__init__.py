"""numba kernels on bare arrays. Internal to paddyflux; imports numpy and numba only."""
