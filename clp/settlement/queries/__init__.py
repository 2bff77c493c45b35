"""Reads. Other apps take system load and the residual from `released_balance`."""

from clp.settlement.queries.system import ReleasedBalance, released_balance

__all__ = ["ReleasedBalance", "released_balance"]
