"""The types of the pytest fixture `localcos`."""

from ._control import Delivery, Localcos, LocalcosError, Request

__all__ = ["Delivery", "Localcos", "LocalcosError", "Request"]
