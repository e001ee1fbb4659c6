class SignInError(Exception):
    """There is no session token to send. The message never holds a credential."""


class UnavailableError(SignInError):
    """Descope could not answer, and may if it is asked again."""

    def __init__(self, message: str, retry_after: float = 0) -> None:
        super().__init__(message)
        self.retry_after = retry_after
