import pytest

from tests.support.disturbances import undisturbed_outcome


@pytest.fixture
async def undisturbed():
    return await undisturbed_outcome()
