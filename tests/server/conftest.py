import pytest

from tests.support.service import Service


@pytest.fixture(scope="module")
def service():
    with Service("--workers", "1", "--queue-limit", "1") as service:
        yield service
