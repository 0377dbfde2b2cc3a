"""An axially loaded micropile on load-transfer springs.

After Roh, Park and Cho, "Development of an Empirical Equation for Estimating Load Transfer Curve for Micropile in
Weathered Soils". Depths are in m, slips in mm, forces in kN, frictions in kPa and spring stiffnesses in kPa/mm.
"""

from betagrid.models.micropile.model import Micropile

__all__ = ["Micropile"]
