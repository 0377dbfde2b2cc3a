"""A cable-stayed bridge as a plane frame."""

from betagrid.models.bridge.model import Bridge

__all__ = ["Bridge"]
