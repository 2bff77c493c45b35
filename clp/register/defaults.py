from dataclasses import asdict

from clp.register.calc.groups import BILLING_CODES, DEFAULT_GROUPS
from clp.register.models import BillingCode, ProfileGroup


def install() -> None:
    """Give a new site the Rule's groups and the usual billing codes."""
    if ProfileGroup.objects.exists():
        return
    ProfileGroup.objects.bulk_create(ProfileGroup(**asdict(group)) for group in DEFAULT_GROUPS)
    codes = [BillingCode(code=code, tariff_group=number) for code, number in BILLING_CODES.items()]
    BillingCode.objects.bulk_create(codes, ignore_conflicts=True)
