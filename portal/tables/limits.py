"""How much a file may hold. Each limit lies well above real use; docs/file-formats.md lists them."""

MB = 1 << 20
GB = 1 << 30

UPLOAD_BYTES = 16 * GB
UNPACKED_BYTES = 64 * GB
# Real readings pack about 10 to 1, and a file of nothing but zeros 1,000 to 1.
PACKING_RATIO = 250
PACKING_RATIO_FROM_BYTES = 64 * MB
MEMBERS = 50_000
NESTING = 3
LINE_BYTES = 2 * MB
COLUMNS = 20_000

# Workbooks and plain tables are read into memory whole.
WORKBOOK_BYTES = 256 * MB
WORKBOOK_UNPACKED_BYTES = 1 * GB
WORKBOOK_MEMORY_BYTES = 3 * GB
WORKBOOK_SECONDS = 120
SHEET_CELLS = 30_000_000
SHEETS = 2_000
TABLE_BYTES = 512 * MB
TABLE_ROWS = 5_000_000

METERS = 1_000_000
METER_NAME_LENGTH = 64
FIRST_YEAR = 1990
LAST_YEAR = 2099
YEARS_PER_METER = 30
DISTINCT_STAMPS = 3_000_000
INTERVAL_KWH = 10_000_000

LISTED_PROBLEMS = 100
