"""Any plane structure of beams, bars and stays. The bridge is written as one too."""

from betagrid.models.frame.model import PlaneFrame

__all__ = ["PlaneFrame"]
