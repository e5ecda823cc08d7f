import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A test that forgets its own server is refused for this address, and connects nowhere.
os.environ["GENCOSIM_OMIE_URL"] = "no-address-in-tests"
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real():
    """The folder that holds the real prices (data/) and the reference cases (cases/)."""
    folder = os.environ.get("GENCOSIM_TEST_DATA")
    if not folder:
        pytest.skip("needs real data: set GENCOSIM_TEST_DATA to a folder with data/ and cases/")
    return Path(folder)
