"""The plant, its problems and their results: immutable, and free of protobuf and solvers."""
