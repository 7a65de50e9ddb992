import pytest


@pytest.fixture
def qt():
    """A display's widgets need Qt's application."""
    from tests.blocks.windows import application

    return application()
