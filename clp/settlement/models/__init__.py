from clp.settlement.models.access import Agreement, Collection, IssuedDocument, PointRead
from clp.settlement.models.disputes import Dispute
from clp.settlement.models.inputs import Batch, Bill, Contract, Membership, Price, Settings
from clp.settlement.models.packs import BillingPeriod, BillPack
from clp.settlement.models.runs import Attempt, Release, Run, RunDay, RunShapes, StatementPart, SupplierDay

__all__ = [
    "Agreement",
    "Attempt",
    "Batch",
    "Bill",
    "BillPack",
    "BillingPeriod",
    "Collection",
    "Contract",
    "Dispute",
    "IssuedDocument",
    "Membership",
    "PointRead",
    "Price",
    "Release",
    "Run",
    "RunDay",
    "RunShapes",
    "Settings",
    "StatementPart",
    "SupplierDay",
]
