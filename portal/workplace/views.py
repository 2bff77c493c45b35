from django.http import HttpResponse
from django.shortcuts import render

from portal.accounts.access import UserRequest, signed_in
from portal.navigation import todos_for
from portal.workplace.guide import guide_for


@signed_in
def desk(request: UserRequest) -> HttpResponse:
    guide = guide_for(request.user)
    # What the guide already asks for is not listed a second time.
    guided_urls = {step.url for step in guide.open_steps}
    todos = [todo for todo in todos_for(request.user) if todo.due or todo.url not in guided_urls]
    return render(request, "workplace/desk.html", {"guide": guide, "todos": todos})
