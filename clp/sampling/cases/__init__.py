"""The Rule's filings, as kinds of case."""

from clp.sampling.cases import cycle, plain, sample

__all__ = ["cycle", "plain", "sample"]
