"""Elements that rotate one by one, written as a user would: a `BatchTask` on `model`."""
