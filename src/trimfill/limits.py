"""Limits far above real use. Past one, trimfill refuses at once rather than exhaust the machine."""

MIB = 2**20

# Formats that are parsed whole. Parquet and delimited tables stream, and have the larger limit.
FILE_BYTES = 256 * MIB
STREAMED_FILE_BYTES = 64 * 1024 * MIB
UNPACKED_BYTES = 512 * MIB
# An R file streams too, even when it is compressed; only the columns that are used are kept.
R_BYTES = 8 * 1024 * MIB
# Short vectors are kept as they are passed, until they come to this much.
R_KEPT_BYTES = 128 * MIB
R_OBJECTS = 3_000_000
ARCHIVE_DEPTH = 4
ARCHIVE_MEMBERS = 50_000
SHEET_CELLS = 20_000_000
LINE_CHARACTERS = 4 * MIB

FEWEST_STUDIES = 3
STUDIES = 50_000
RESAMPLES = 1_000_000
ITERATIONS = 10_000

# Within these, no sum of squared weights overflows.
LARGEST_EFFECT = 1e40
SMALLEST_VARIANCE = 1e-80
LARGEST_VARIANCE = 1e80
LARGEST_ARM = 1e10
