"""Planning: what to make, buy, store and sell in each period."""
