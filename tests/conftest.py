import gc


def pytest_collection_finish():
    """Every collection of garbage would else walk all the libraries that any test imports."""
    gc.freeze()
