"""The fits, by name."""

from betagrid.calibration.instrumented import INSTRUMENTED
from betagrid.calibration.load_test import LOAD_TEST
from betagrid.calibration.resonant_column import RESONANT_COLUMN
from betagrid.calibration.sounding import SOUNDING
from betagrid.calibration.spt_rule import SPT_RULE
from betagrid.calibration.triaxial import TRIAXIAL
from betagrid.calibration.triaxial_series import TRIAXIAL_SERIES

FITS = {
    "load_test": LOAD_TEST,
    "instrumented": INSTRUMENTED,
    "spt_rule": SPT_RULE,
    "triaxial": TRIAXIAL,
    "triaxial_series": TRIAXIAL_SERIES,
    "resonant_column": RESONANT_COLUMN,
    "cpt": SOUNDING,
}
