"""Each parameter and body field of the API at its edges, which `scripts/fuzz-api` reaches only by chance."""

import json

import pytest
from drf_spectacular.generators import SchemaGenerator

from tests.clp.settlement.support import make_system

EDGES = {
    "date": ["0001-01-01", "9999-12-31"],
    "date-time": ["0001-01-01T00:00:00+14:00", "9999-12-31T23:00:00-12:00"],
    "integer": [-1, 0, 10**20],
    "number": [-1, 1e308, "NaN"],
    "string": ["\0", "x" * 300],
    "array": [[], [None], [{}], [{"meter": {"a": "\ud800"}}]],
    "object": [{}, {"a": "\ud800"}],
}
USUAL = {"date": "2025-10-01", "date-time": "2025-10-01T00:00:00Z", "integer": 1, "number": 1, "string": "H1"}
IN_PATHS = {"id": 1, "code": "household-2", "company": "dso", "kind": "bills"}


def variants(fields, required):
    """One field at an edge at a time, and then all the dates together."""
    kinds = {
        name: field["format"] if field.get("format") in EDGES else field.get("type")
        for name, field in fields.items()
        if "enum" not in field
    }
    usual = {name: USUAL.get(kinds.get(name), "") for name in [*required, *({"meter"} & {*fields})]}
    yield from (usual | {name: edge} for name, kind in kinds.items() for edge in EDGES.get(kind, []))
    if days := [name for name, kind in kinds.items() if kind == "date"]:
        yield from (usual | dict.fromkeys(days, edge) for edge in EDGES["date"])


def requests(client):
    schema = SchemaGenerator().get_schema(public=True)
    for template, operations in schema["paths"].items():
        url = template.format(**IN_PATHS)
        if "{id}" in template:
            yield template, "a huge id", client.get(template.format(id=10**20))
        if "get" in operations:
            asked = [p for p in operations["get"].get("parameters", []) if p["in"] == "query"]
            required = [p["name"] for p in asked if p.get("required")]
            for query in variants({p["name"]: p["schema"] for p in asked}, required):
                yield url, query, client.get(url, query)
        if (
            body := operations.get("post", {})
            .get("requestBody", {})
            .get("content", {})
            .get("application/json")
        ):
            shape = schema["components"]["schemas"].get(body["schema"].get("$ref", "").split("/")[-1], {})
            for sent in [None, [], "x", *variants(shape.get("properties", {}), shape.get("required", []))]:
                yield url, sent, client.post(url, json.dumps(sent), content_type="application/json")


def test_no_edge_gives_a_server_error(db, client_as):
    make_system()
    client = client_as("dso")
    client.raise_request_exception = False
    answers = list(requests(client))
    assert len(answers) > 150
    assert {200, 400, 404} <= {response.status_code for _url, _sent, response in answers}
    faults = [
        f"{url} {sent!a:.150} {r.exc_info and r.exc_info[1]!a:.150}"
        for url, sent, r in answers
        if r.status_code >= 500
    ]
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize(
    ("route", "body", "cause"),
    [
        ("forecasts/new", r'{"weather": "\ud800"}', "surrogate"),
        ("system-load/uploads", r'{"step_minutes": "\ud800"}', "surrogate"),
        ("supplier-loads/inputs/bills", r'{"rows": [{"meter": "\ud800"}]}', "surrogate"),
        ("forecasts/new", "[" * 100_000, "nested too deeply"),
    ],
    ids=["choice", "number", "row", "depth"],
)
def test_json_that_cannot_be_kept_is_refused_with_its_cause(client_as, route, body, cause):
    response = client_as("dso").post(f"/api/v1/{route}/", body, content_type="application/json")
    assert response.status_code == 400
    assert cause in response.json()["detail"]
