"""Supplier loads: each supplier's energy by the hour, as runs that are released and then never change.

To follow a bill to a supplier's hour, function by function, or to add a finding, read
"From a bill to a supplier's hour" in docs/methods/settlement.md. The calculation starts in
`operations.runs.calculate`.
"""
