import numpy as np
import pytest
from scipy import sparse

from damp_hpc.errors import InputError
from damp_hpc.readers import symmetrised


@pytest.mark.parametrize(
    "matrix",
    [
        [[2, -1], [-1, 2]],
        [[2, -1 + 1e-12], [-1, 2]],
        [[1e10, 1e-7], [-3e-7, 1e10]],
        [[2, -1.23457], [-1.23456, 2]],
        [[1e-9, 2e-9, 0], [-1e-9, 1e-9, 0], [0, 0, 1e8]],
        np.array([[2, -1.0000001], [-1, 2]], dtype="f4"),
        np.eye(2, dtype=complex),
    ],
)
@pytest.mark.parametrize("store", [np.array, sparse.coo_matrix])
def test_rounding_is_averaged_out(matrix, store):
    given = store(matrix)
    result = symmetrised(given, "K")
    assert isinstance(result, sparse.csr_array)
    assert result.dtype == np.float64
    a = np.real(matrix).astype(float)
    np.testing.assert_array_equal(result.toarray(), (a + a.T) / 2)
    np.testing.assert_array_equal(sparse.coo_array(given).toarray(), matrix)


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        ([[2, -1, 0.1], [-1.5, 2, 0], [0, 0, 2]], r"\(1, 2\) is -1 but \(2, 1\) is -1.5"),
        ([[2, -1.0001], [-1, 2]], "not symmetric"),
        ([[1e36, -5], [-4, 10]], "not symmetric"),
        ([[1e36, -5], [-4, 1e36]], "not symmetric"),
        ([[1e36, 0, 0], [0, 10, -5], [0, -5.001, 10]], r"\(2, 3\)"),
        ([[1e9, 0, 0], [0, 1, 0.5], [0, 0.501, 1]], r"\(2, 3\)"),
        ([[1, np.nan], [0, 1]], r"\(1, 2\) is nan"),
        ([[1j]], "complex"),
        ([[1, 2, 3]], "square"),
        ([[1, 2], [3]], "different lengths"),
        ("K.mtx", "does not hold numbers"),
    ],
)
def test_refusals(matrix, cause):
    with pytest.raises(InputError, match=f"K.*{cause}"):
        symmetrised(matrix, "K")
