import pytest

from ipgfast.runtime import blas


def test_the_threads_come_back_after_the_last_block():
    if not (controls := blas._controls()):
        pytest.skip("this NumPy has no OpenBLAS that can be reached")

    def counts():
        return {get() for get, _ in controls}

    before = [get() for get, _ in controls]
    try:
        for _, put in controls:
            put(2)
        given = counts()
        with blas.one_blas_thread():
            with pytest.raises(LookupError), blas.one_blas_thread():
                raise LookupError
            assert counts() == {1}
        assert counts() == given
    finally:
        for (_, put), count in zip(controls, before, strict=True):
            put(count)
