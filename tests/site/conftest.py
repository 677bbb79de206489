import pytest


@pytest.fixture
def no_pictures(monkeypatch):
    """A site's pictures take a second to draw. That of its horizon is still drawn."""
    monkeypatch.setattr("geo_skyrad.export.site_files._draw", lambda *arguments: None)
