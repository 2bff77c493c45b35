from datetime import timedelta
from types import SimpleNamespace

from django.utils import timezone

from clp.settlement.menu import todos
from clp.settlement.models import Dispute
from portal.casework.operations import act
from tests.clp.settlement.support import LONG_DAY, OCTOBER, settle
from tests.support import make_user


def tasks_about(dispute):
    return [
        str(todo.title).split(":")[0]
        for todo in todos(make_user("dso"))
        if todo.url == dispute.get_absolute_url()
    ]


def raise_one(client, run):
    claim = {"supplier": client.user.organisation_id, "claim": "H3 has left us.", "claimed_kwh": "-49"}
    return client.post(f"/loads/runs/{run.pk}/dispute/", claim)


def test_a_refused_dispute_goes_to_ero_and_ends_in_a_correction(system, client_as):
    alpha, beta, dso = client_as("supplier", "alpha"), client_as("supplier", "beta"), client_as("dso")
    raise_one(alpha, settle(LONG_DAY))
    dispute = Dispute.objects.get()
    url = dispute.get_absolute_url()
    assert (tasks_about(dispute), beta.get(url).status_code) == (["Answer"], 404)
    assert "ERO can be asked only" in alpha.post(url, {"reasons": "Too early."}).text

    dso.post(url, {"is_accepted": "refuse", "reasons": "No switch has reached us."})
    assert "already been answered" in dso.post(url, {"is_accepted": "accept", "reasons": "Twice."}).text
    assert (tasks_about(dispute), "No switch has reached us." in alpha.get(url).text) == ([], True)

    alpha.post(url, {"reasons": "We sent it in September."})
    case = Dispute.objects.get().case
    assert "No switch has reached us." in client_as("ero").get(case.get_absolute_url()).text
    decision = act(make_user("ero"), case, "uphold", reasons="The switch was notified in time.")
    assert alpha.get(decision.pdf_url).content.startswith(b"%PDF")
    assert (tasks_about(dispute), "notified in time" in dso.get(url).text) == (["Correct the run"], True)
    settle(OCTOBER, True)
    assert tasks_about(dispute) == []


def test_the_deadlines_of_a_dispute(system, client_as, monkeypatch):
    alpha, run = client_as("supplier", "alpha"), settle(LONG_DAY)
    raise_one(alpha, run)
    Dispute.objects.update(answer_due=timezone.localdate() - timedelta(days=1))
    alpha.post(Dispute.objects.get().get_absolute_url(), {"reasons": "No answer."})
    assert Dispute.objects.get().is_with_ero

    later = timezone.localdate() + timedelta(days=60)
    monkeypatch.setattr(
        "clp.settlement.operations.disputes.timezone", SimpleNamespace(localdate=lambda: later)
    )
    assert "could be disputed until" in raise_one(alpha, run).text


def test_a_program_takes_a_dispute_from_the_claim_to_the_correction(system, client_as):
    alpha = client_as("supplier", "alpha")
    beta = client_as("supplier", "beta")
    dso = client_as("dso")
    url = "/api/v1/supplier-loads/disputes/"
    claim = {"run": settle(LONG_DAY).pk, "claim": "H3 has left us.", "claimed_kwh": -49}
    for wrong in [{"supplier": "beta"}, {"claim": " "}, {"claimed_kwh": "nan"}]:
        refusal = alpha.post(f"{url}new/", claim | wrong)
        assert refusal.status_code == 400
        assert next(iter(wrong)) in refusal.text

    dispute = alpha.post(f"{url}new/", claim).json()
    assert (dispute["supplier"], dispute["claimed_kwh"], dispute["state"]) == ("alpha", -49, "waiting")
    assert alpha.post(f"{url}new/", claim).json() == dispute
    assert [client.get(url).json()["count"] for client in (alpha, beta, dso)] == [1, 0, 1]

    url += f"{dispute['id']}/"
    assert beta.get(url).status_code == 404
    assert alpha.post(f"{url}refer/", {"reasons": "Too early."}).status_code == 400
    assert dso.post(f"{url}answer/", {"reasons": "Neither yes nor no."}).status_code == 400
    assert dso.post(f"{url}answer/", {"answer": "refuse", "reasons": "No."}).json()["state"] == "refused"
    assert beta.post(f"{url}refer/", {"reasons": "Not ours."}).status_code == 404
    assert alpha.post(f"{url}refer/", {"reasons": "We sent it."}).json()["state"] == "with-ero"

    act(make_user("ero"), Dispute.objects.get().case, "uphold", reasons="It came in time.")
    correction = settle(OCTOBER, True)
    dispute = alpha.get(url).json()
    assert (dispute["state"], dispute["decision"]) == ("upheld", "It came in time.")
    assert dispute["correction"] == correction.pk
