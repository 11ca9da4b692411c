"""Provisioning: a login for each device, and a broker that holds each to its own topics.

Every file is worked out before any is written, so bad input leaves the folder as it was.
"""

from ._rig import Provisioned, provision_rig

__all__ = ["Provisioned", "provision_rig"]
