from django.http import FileResponse, Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.cache import cache_control

from portal.manual.chapters import CONTENTS, PICTURE_SUFFIXES, chapter_at, manual_files

PICTURE_KEPT_S = 3600


def chapter(request: HttpRequest, name: str = "") -> HttpResponse:
    path = f"{name}.md" if name else CONTENTS
    if path not in manual_files():
        raise Http404
    shown = chapter_at(path)
    context = {"title": shown.title, "chapter": shown, "is_contents": path == CONTENTS}
    return render(request, "manual/chapter.html", context)


@cache_control(max_age=PICTURE_KEPT_S)
def picture(request: HttpRequest, path: str) -> FileResponse:
    if path not in manual_files() or not path.endswith(PICTURE_SUFFIXES):
        raise Http404
    return FileResponse(manual_files()[path].open("rb"))
