"""What can go wrong with stored things, beyond bad input."""

from owlrx.errors import OwlrxError


class NotFoundError(OwlrxError):
    """No such object in the caller's workspace. Whether another has one is never told."""


class GoneError(OwlrxError):
    """The object existed, and was deleted with its dataset."""


class ConflictError(OwlrxError):
    """The object's present state forbids the request."""


class ForbiddenError(OwlrxError):
    """The caller's key does not allow the request."""


class QuotaError(OwlrxError):
    """Too much at once. The same request will do later."""

    def __init__(self, code: str, detail: str, retry_after: float) -> None:
        super().__init__(code, detail)
        self.retry_after = retry_after


class UnavailableError(OwlrxError):
    """Something that the service depends on is down."""


class StorageFullError(UnavailableError):
    """A disk has no room. Nothing was half written."""

    def __init__(self) -> None:
        super().__init__(
            "storage_full",
            "The service could not write: its disk is full. What was stored is whole. "
            "Free some space, then try again.",
        )
