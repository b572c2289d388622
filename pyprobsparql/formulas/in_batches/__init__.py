"""Methods that answer a whole batch of rows at once, where the formula is regular enough."""
