"""Sorting and searching stored messages, which the database holds only as English templates and values."""

import re

from django.db.models import F, Func, QuerySet, TextField
from django.utils.translation import gettext

PLACE = re.compile(r"%\(\w+\)[-#0-9.]*[a-z]")


def wording_of(template: str) -> str:
    """A template in the reader's language, without its places."""
    return PLACE.sub("", gettext(template)).strip()


def wordings_in(records: QuerySet, field: str) -> dict[str, str]:
    """The wording of each template that the records have in a `MessageField`."""
    templates = records.order_by().values_list(f"{field}__template", flat=True).distinct()
    return {template: wording_of(template) for template in templates if template}


def values_in(field: str) -> Func:
    """The values of a `MessageField` as one text, without the names of their places."""
    return Func(
        F(field),
        template="jsonb_path_query_array(%(expressions)s, '$.values.*')::text",
        output_field=TextField(),
    )
