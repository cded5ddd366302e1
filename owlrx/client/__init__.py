"""A client for a running owlrx service. It waits for jobs, and retries only what is safe."""

from owlrx.client.client import Client, JobError
from owlrx.client.connection import ServiceError

__all__ = ["Client", "JobError", "ServiceError"]
