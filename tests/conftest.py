import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data_dir():
    folder = os.environ.get("SKLEARN_DYNSBM_DATA")
    if not folder:
        pytest.skip("set SKLEARN_DYNSBM_DATA to the folder of real networks")
    return Path(folder)
