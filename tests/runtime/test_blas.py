import pytest
import scipy.linalg  # noqa: F401
from threadpoolctl import ThreadpoolController

from ipgfast.runtime.blas import one_blas_thread


def test_the_threads_come_back_after_the_last_block():
    libraries = ThreadpoolController().select(user_api="blas")
    if not libraries.info():
        pytest.skip("this NumPy has no BLAS whose threads can be set")

    def counts():
        return {library["num_threads"] for library in libraries.info()}

    with libraries.limit(limits=2):
        given = counts()
        with one_blas_thread():
            with pytest.raises(LookupError), one_blas_thread():
                raise LookupError
            assert counts() == {1}
        assert counts() == given
