"""The model's glossary, in the order of its pages. A name may end in a qualifier: `billed_mwh.10kv`."""

from tariffs.revenue.calc.terms import blocks, charges, supply
from tariffs.revenue.calc.terms.term import Term

TERMS = {term.name: term for module in (blocks, supply, charges) for term in module.TERMS}


def term_of(name: str) -> Term:
    return TERMS[name.partition(".")[0]]
