import pytest
from support.page import visitor


@pytest.fixture
def visit():
    with visitor() as open_page:
        yield open_page
