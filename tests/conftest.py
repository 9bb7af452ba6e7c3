from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    "The folder of real traces beside the checkout."
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("needs the real traces in ../shared/data")
    return folder


def pytest_collection_modifyitems(items):
    "The site's test takes about as long as all the others together, so it starts first."
    items.sort(key=lambda item: item.path.name != "test_site.py")
