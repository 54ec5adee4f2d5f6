"""The order of messages that LSP 3.17 asks for: `initialize`, the work, `shutdown`, `exit`."""

from __future__ import annotations

from typing import Any

from lsprotocol import types as lsp
from pygls.exceptions import JsonRpcException
from pygls.protocol import LanguageServerProtocol


class Lifecycle(LanguageServerProtocol):
    """Every request gets an answer. One that is out of turn gets an error, and such a notification is dropped."""

    is_started = is_stopped = False
    exit_code = 0

    def structure_message(self, data: dict[str, Any]) -> Any:
        """pygls calls this on each object of the JSON. None stands for a message that is dealt with here."""
        if "jsonrpc" not in data or "method" not in data:
            return super().structure_message(data)
        error = self._out_of_turn(data["method"])
        if error is None:
            try:
                return super().structure_message(data)
            except JsonRpcException as refused:
                error = refused.to_response_error()
        if "id" in data:
            self._send_response(data["id"], error=error)
        return None

    def handle_message(self, message: Any) -> None:
        if message is None:
            return
        method = getattr(message, "method", None)
        self.is_started |= method == lsp.INITIALIZE
        self.is_stopped |= method == lsp.SHUTDOWN
        if method == lsp.EXIT and not self.is_stopped:
            self.exit_code = 1
        super().handle_message(message)

    def _out_of_turn(self, method: object) -> lsp.ResponseError | None:
        if method == lsp.EXIT:
            return None
        if self.is_stopped:
            return lsp.ResponseError(lsp.ErrorCodes.InvalidRequest, "the server is shut down, and takes only `exit`")
        if self.is_started and method == lsp.INITIALIZE:
            return lsp.ResponseError(lsp.ErrorCodes.InvalidRequest, "`initialize` may be sent only once")
        if not self.is_started and method != lsp.INITIALIZE:
            return lsp.ResponseError(lsp.ErrorCodes.ServerNotInitialized, "send `initialize` first")
        return None
