"""Every route of the site is behind the guard. The demo's test also fills in each form that it finds."""

import re

from django.contrib.messages.storage.cookie import CookieStorage
from django.http import HttpResponseRedirect
from django.test import Client
from django.urls import resolve, reverse

from portal.forms.once import UNGUARDED, SendOnceMiddleware
from tests.portal.test_access import routes
from tests.support import ROOT, make_user


def test_every_posted_form_carries_the_token_by_which_it_is_known():
    lacking = [
        str(path.relative_to(ROOT))
        for path in (ROOT / "templates").rglob("*.html")
        for form in re.findall(r'<form[^>]*method="post".*?</form>', path.read_text(), re.S)
        if "csrf_token" not in form
    ]
    # The choice of language, which is the same however often it is sent.
    assert lacking == ["templates/portal/_topbar.html"]


def test_no_route_does_the_work_of_one_page_twice(db, rf):
    user = make_user("dso")
    session = Client().session
    worked = []

    def respond(request):
        if answer := guard.process_view(request):
            return answer
        worked.append(request.resolver_match.view_name)
        return HttpResponseRedirect("/")

    guard = SendOnceMiddleware(respond)
    pages = {name: reverse(name, kwargs=values) for name, values in routes() if not name.startswith("api:")}
    for url in [*pages.values(), *pages.values()]:
        request = rf.post(url, {"csrfmiddlewaretoken": "one page"})
        request.user = user
        request.session = session
        request.resolver_match = resolve(url)
        request._messages = CookieStorage(request)
        guard(request)
    assert {name for name in worked if worked.count(name) > 1} == UNGUARDED
    assert len(set(worked)) > 200
