"""The parts from which the linear and mixed-integer programs of a plan are built."""
