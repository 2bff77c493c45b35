"""The organisations that a site in Kosovo usually starts with. An administrator can rename them."""

from typing import NamedTuple

from portal.accounts.models import Organisation, Role

# The country has one of each, under whatever name the site knows it.
SINGLE_KINDS = (Role.DSO, Role.ERO, Role.KOSTT)


class UsualOrganisation(NamedTuple):
    code: str
    name: str
    kind: Role
    is_ticked: bool


USUAL_ORGANISATIONS = [
    UsualOrganisation("keds", "KEDS", Role.DSO, is_ticked=True),
    UsualOrganisation("ero", "ERO", Role.ERO, is_ticked=True),
    UsualOrganisation("kostt", "KOSTT", Role.KOSTT, is_ticked=True),
    UsualOrganisation("kesco", "KESCO", Role.SUPPLIER, is_ticked=True),
    UsualOrganisation("elektrosever", "Elektrosever", Role.SUPPLIER, is_ticked=False),
    UsualOrganisation("kek", "KEK", Role.LICENSEE, is_ticked=False),
]


def stored_or_new(usual: UsualOrganisation, stored: list[Organisation]) -> Organisation:
    """The site's own record of a usual organisation, or an unsaved one if it has none."""
    for organisation in stored:
        is_the_one_of_its_kind = usual.kind in SINGLE_KINDS and organisation.kind == usual.kind
        if is_the_one_of_its_kind or organisation.code == usual.code:
            return organisation
    return Organisation(code=usual.code, name=usual.name, kind=usual.kind)
