"""Tariff procedures, public consultation and the approved charges.

For the retail tariff:

    queries.supplier_revenue(year)          the allowed revenue with its cost parts, or None
    queries.deadlines("tariff", year)       when phase 3 is to be filed and decided
    cases.base.Consulted                    a kind of case with consultation and appeal; or by hand:
    operations.open_consultation(user, case, closes_on, papers=[NewFile(...)], link=(msg("…"), url))
    queries.open_consultations(today)       what is under consultation, each with its `case`
"""
