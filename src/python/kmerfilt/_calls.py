"""Runs a call of the C module so that Ctrl-C stops it, and passes on what it has to say."""

import logging
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import Future
from typing import TYPE_CHECKING, TypeVar

from ._settings import Settings
from .errors import ResultWarning, error_for

if TYPE_CHECKING:
    from ._core import Context

Result = TypeVar("Result")


def text(raw: bytes) -> str:
    return raw.decode(errors="backslashreplace")


def translated(call: Callable[..., Result], *arguments: object) -> Result:
    try:
        return call(*arguments)
    except RuntimeError as failure:
        if len(failure.args) != 2:
            raise
        raise error_for(failure.args[0], text(failure.args[1])) from None


def _on_other_thread(call: Callable[["Context"], Result], context: "Context") -> Result:
    """Python runs signal handlers only on its main thread, and only while that runs no C."""
    outcome: Future[Result] = Future()

    def work() -> None:
        try:
            outcome.set_result(call(context))
        except BaseException as failure:
            outcome.set_exception(failure)

    thread = threading.Thread(target=work, daemon=True)
    try:
        thread.start()
        return outcome.result()
    finally:
        context[1][0] = True
        if thread.ident is not None:
            thread.join()  # A call that was stopped first removes its files.


def run(
    call: Callable[["Context"], Result],
    settings: Settings,
    long: bool = True,
    depth: int = 3,
    noted: set[bytes] | None = None,
    quiet: bool = False,
) -> Result:
    """`depth` is the number of frames up to the user's, from here. Notes in `noted` are not repeated."""
    context: Context = (settings, bytearray(1), [])
    result = translated(_on_other_thread, call, context) if long else translated(call, context)
    for is_warning, message in context[2]:
        if is_warning:
            warnings.warn(text(message), ResultWarning, stacklevel=depth)
        elif not quiet and (noted is None or message not in noted):
            logging.getLogger("kmerfilt").warning("%s", text(message))
            if noted is not None:
                noted.add(message)
    return result
