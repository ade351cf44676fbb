import pytest
from third_party import ABSENT, corpus_folder

from wam_geom.support.threads import one_blas_thread


def pytest_configure():
    try:
        corpus_folder()
    except NotADirectoryError as error:
        raise pytest.UsageError(str(error)) from error


@pytest.fixture(scope="session")
def corpus():
    return corpus_folder() or pytest.skip(ABSENT)


@pytest.fixture(scope="session", autouse=True)
def share_the_cores():
    """Test workers that each ran a pool of BLAS threads would slow one another many times over."""
    with one_blas_thread():
        yield
