"""What each route of the demo needs beyond any value in its required fields. None leaves a field out."""

METER = "SYN0000200"


def _tick_first(name, **others):
    def answer(form, _fields):
        return {name: form.xpath(".//*[@name=$name]/@value", name=name)[:1], **others}

    return answer


def _lowest_value(form, _fields):
    return {"value": form.xpath("string(.//*[@name='value']/@min)") or "50"}


def _typed_heading(form, _fields):
    return {"typed": form.xpath("string(//h1)").strip(), "even_if_in_use": "on"}


ANSWERS = {
    "accounts:invite-several": {"emails": "one@demo.example, two@demo.example"},
    "accounts:site": {"emails_keds": "three@demo.example"},
    "accounts:new-user": {"role": "customer"},
    "consumers:study": {"name_1": "Twice"},
    "consumers:templates": _tick_first("finland"),
    "losses:adjust": {"total_pct": "20"},
    "losses:new-comparator": {"loss_0": "10"},
    "metering:clear": _tick_first("finding", note="Twice."),
    "parameters:change": _lowest_value,
    "privacy:point": _typed_heading,
    "register:group": {"preview": None},
    "register:new-group": {"preview": None, "tariff_groups": "7"},
    "register:remove-group": {"preview": None},
    "revenue:asset": {"name": "Twice", "reason": "Twice."},
    "revenue:figure": {"value": "1", "reason": "Twice."},
    "sampling:new-plan": {"draw": ""},
    "settlement:new-customer-agreement": {"customer": "customer@demo.example", "point": METER},
    "settlement:enter": {
        "meter": METER,
        "billed_from": "2024-01-01",
        "billed_to": "2024-01-31",
        "billed_kwh": "300",
    },
    "settlement:release": {"note": "Twice."},
    "settlement:settings": {"correction_months": "3"},
}

# Forms that only search or show, or whose work is not in the database.
WRITES_NOTHING = {"account_reset_password", "mfa_index", "privacy:index", "retail:solver"}

# Forms that the demo's state refuses, or that are sent here with nothing changed.
REFUSED_IN_THE_DEMO = {
    "account_change_password",
    "consumers:build",
    "profiles:delete-cycle",
    "retail:apply",
    "retail:new-tariff",
    "revenue:inputs",
}
