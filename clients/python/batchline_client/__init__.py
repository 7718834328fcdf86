"""A typed client for Batchline. Its messages are in `batchline_client.v1`."""

from batchline_client.async_client import AsyncClient
from batchline_client.client import Client
from batchline_client.connection import Tls
from batchline_client.errors import field_violations
from batchline_client.events import EventPublisher, publish_event

__all__ = ["AsyncClient", "Client", "EventPublisher", "Tls", "field_violations", "publish_event"]
