"""PDF reports from a list of blocks.

    from portal.charts import LineChart, Series
    from portal.reports.blocks import Heading, Paragraph, Report, Table
    from portal.reports.pdf import render_pdf

    content = render_pdf(Report(_("Sample report"), subtitle=cycle.name, facts=[(_("Meters"), 412)], blocks=[
        Heading(_("Strata")),
        Paragraph(_("Each group is split by yearly energy.")),
        Table([_("Stratum"), _("Customers"), _("Mean, kWh")], rows, decimals=[0, 0, 1]),
        LineChart(_("Working day"), range(24), [Series(_("Households"), mean, low, high)], y_title="kW"),
    ]))

Any text may be a str, a lazy translation or a `Text`. It reaches Typst as JSON, so it is never markup.
"""
