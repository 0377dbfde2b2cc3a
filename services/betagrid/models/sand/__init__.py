"""Jumunjin sand with 0 to 20 % silt, after Lee, Kim and Lee, "Analysis of Non-Linear Behavior in Silty Sand".

Stresses and moduli are in kPa, angles in degrees, and a `density` is the relative density as a fraction, I_D.
"""

from betagrid.models.sand.model import Sand

__all__ = ["Sand"]
