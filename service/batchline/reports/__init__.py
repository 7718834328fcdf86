"""What people see of a result, worked out from the response alone."""
