"""Size limits. Each is set well above real use, and checked before memory is spent."""

STUDY_FILE_BYTES = 2_000_000
DATA_FILE_BYTES = 50_000_000
WORKBOOK_BYTES = 200_000_000
"""The size of a workbook once it is unpacked."""
DATA_ROWS = 500_000
DATA_CELLS = 10_000_000
YAML_DEPTH = 20
YAML_NODES = 100_000
"""The items of a study file, with every alias written out."""
EXPRESSION_LENGTH = 20_000
EXPRESSION_DEPTH = 50
GRID_POINTS = 10_000_000
SWEEP_KEYS = 12
SWEEP_VALUES = 1_000_000
RESULT_BYTES = 20_000_000_000
SAMPLES = 1_000_000_000_000
SHARDS = 1_000_000
SURROGATE_CALLS = 2_000
"""Calls of the true model at a grid point. The cost of a fit grows as the cube of their number."""
VARIABLES = 1_000
"""Random variables, each member counted."""
LIFE_YEARS = 1_000
LIFE_VARIABLES = 10_000
"""Random variables in a sampled life, each member and each draw counted."""
READINGS = 1_000
"""Readings under `observed`, after curves are thinned."""
TABLE_ROWS = 500
NAMED_TABLE_ROWS = 5_000
"""The rows of a table whose rows have names, such as a frame's members."""
SOLVER_FILES = 500
SOLVER_BYTES = 100_000_000
"""All of an external solver's files together."""
SOLVER_RESULTS_BYTES = 10_000_000
SOLVER_TRIAL_SECONDS = 3_600
"""The time limit of the trial call, unless the study sets one."""
SOLVER_CALL_SECONDS = 604_800
UPLOAD_BYTES = 110_000_000
"""A study's files together, over HTTP."""
REQUEST_BYTES = 160_000_000
"""A request that carries a study, with its files in Base64."""
STUDY_JSON_BYTES = 10_000_000
PLAIN_REQUEST_BYTES = 100_000
BROWSERS = 2
"""Browsers that one process runs at once, to make PDFs and pictures."""
BROWSER_SECONDS = 120
"""The time limit for making one PDF or picture, and also for waiting for a free browser."""
