"""Says why an order is late or short, from the verified schedule alone. See docs/causes.md."""

from batchline.scheduling.causes.orders import unmet_with_causes

__all__ = ["unmet_with_causes"]
