"""The sector revenue model. Each formula is written once, for the page, the command and the workbook.

How to read a formula here:

    def fixed_costs(s):
        return s.line("fixed_costs_keur", s["depreciation_keur"] + s["return_keur"] + s["om_fixed_keur"])

`s` is one part of the sector in one tariff year. `s["name"]` reads a figure, and `s.line` writes one.
Arithmetic on figures gives an expression, which knows its value and its working (see `expression`).
Every name is in the glossary, `terms`, with its label, range and article. A name ends in its unit:
amounts are in thousands of euros and energy in GWh, so an amount over an energy is in €/MWh.

Start at `sector.calculate`. The method is in docs/methods/revenue.md.
"""
