"""The kinds of loss case. Importing them registers them."""

from losses.cases import balances, levels

__all__ = ["balances", "levels"]
