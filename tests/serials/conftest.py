from datetime import date

import pytest

from onshelf.holdings.serials import spans


@pytest.fixture
def fixed_today(monkeypatch):
    monkeypatch.setattr(spans, "today", lambda: date(2026, 12, 20))
