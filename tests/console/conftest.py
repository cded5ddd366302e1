import pytest

from tests.console.driver import Console, chromium


@pytest.fixture(scope="package")
def browser():
    """Closed after these tests, since others would trip on the event loop that Playwright runs."""
    with chromium() as running:
        yield running


@pytest.fixture
def visitor(browser, server):
    """Not yet signed in, on a tablet."""
    with browser.new_context(viewport={"width": 768, "height": 1024}) as context:
        console = Console(context.new_page(), server.url)
        yield console
        assert console.faults == []


@pytest.fixture
def console(visitor, api):
    """Signed in as the admin of a new workspace."""
    visitor.sign_in(api.key)
    visitor.is_at("Models")
    return visitor
