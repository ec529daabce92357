"""The pursuit team for somebody else's simulator or robots: measured positions in, set-points out."""

from ra_gym.controller.controller import Controller
from ra_gym.controller.orders import Orders

__all__ = ["Controller", "Orders"]
