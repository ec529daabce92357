"""The released import path of `ra_gym.audit`."""

from ra_gym.audit import AuditRecord, Failure, audit

__all__ = ["AuditRecord", "Failure", "audit"]
