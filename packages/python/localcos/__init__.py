"""Exports the types of the pytest fixture `localcos`. Start reading at _plugin.py, which defines the fixture."""

from ._control import Delivery, DetailedRequest, Localcos, LocalcosError, ObjectInfo, Request

__all__ = ["Delivery", "DetailedRequest", "Localcos", "LocalcosError", "ObjectInfo", "Request"]
