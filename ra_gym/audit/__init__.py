"""The audit: it plays strong opponents from the very edge of each certificate, and tries to break it."""

from ra_gym.audit.campaign import audit
from ra_gym.audit.failures import Failure
from ra_gym.audit.record import AuditRecord

__all__ = ["AuditRecord", "Failure", "audit"]
