"""Tables in and out of files. `read.read_table` takes one in, and `write` puts one out.

On its way in, a file passes through these modules:

    opening                         finds the text files and workbooks in an upload
    decoding, delimited, aligned    cut a text file into cells
    workbooks, markup               do the same for a workbook or an HTML page
    grid                            is what both give: numbered rows of text cells
    headers                         finds which column is where
    values                          converts each column, with numbers, dates, stamps and clocks
    faults                          collects the bad rows

The reader of meter files, `clp.metering.reader`, shares all but the last three steps.
"""
