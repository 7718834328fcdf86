"""The live board: a read-only page of the tracked plants."""

from batchline.web.board.routes import add_board

__all__ = ["add_board"]
