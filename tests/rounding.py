"""Compare figures that different processes made, whose BLAS kernels and threads may differ."""

import pytest
import xarray as xr

# Results hold single precision, whose last bit is 1.2e-7 of the value.
ROUNDING = 1e-6
# For a correlation or a share that is zero in one process.
_ZERO = 1e-12


def flattened(content, prefix=""):
    """The values of some JSON, by their paths."""
    if not isinstance(content, dict | list | tuple):
        return {prefix: content}
    items = content.items() if isinstance(content, dict) else enumerate(content)
    return {k: v for key, own in items for k, v in flattened(own, f"{prefix}/{key}").items()}


def assert_same_json(found, expected):
    assert flattened(found) == {
        path: pytest.approx(value, ROUNDING, _ZERO) if isinstance(value, float) else value
        for path, value in flattened(expected).items()
    }


def assert_same_dataset(found, expected):
    """Floats agree to rounding. Labels, integers, types and attributes are identical."""
    floats = [name for name, array in expected.data_vars.items() if array.dtype.kind == "f"]
    xr.testing.assert_allclose(found[floats], expected[floats], rtol=ROUNDING, atol=_ZERO)
    assert [found[name].dtype for name in floats] == [expected[name].dtype for name in floats]
    levelled = {name: found[name].variable.copy(data=expected[name].values) for name in floats}
    xr.testing.assert_identical(found.assign(levelled), expected)
