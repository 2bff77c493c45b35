"""The sector revenue model. Each formula is written once, for the page, the command and the workbook."""
