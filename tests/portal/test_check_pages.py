"""A clean run of scripts/check-pages means something only if it can fail."""

from types import SimpleNamespace

import pytest

from tests.check_pages import Visit

pytestmark = pytest.mark.slow
BAD_PAGE = """<html lang="en"><title>Bad</title><main><input><p style="width: 900px">Wide</p>
<img alt="" src="http://elsewhere.invalid/a.png"><script>missing()</script>
<figure class="chart"><figcaption>Load</figcaption><details><summary>Table</summary></details></figure>"""


def test_each_kind_of_fault_is_found(browser, monkeypatch):
    monkeypatch.setattr(Visit, "holds", lambda self, condition, _seconds: self.tab.evaluate(condition))
    visit = Visit(browser, SimpleNamespace(url="http://site.invalid"), "visitor", "en")
    # Every request is answered here, so none leaves the browser.
    visit.context.route("**/*", lambda route: route.fulfill(body=BAD_PAGE, content_type="text/html"))
    faults = "\n".join(visit.look("/", None))
    visit.context.close()
    kinds = ["axe label", "wider than a phone", "another host", "script error", "empty chart table: Load"]
    assert [kind for kind in kinds if kind not in faults] == []
