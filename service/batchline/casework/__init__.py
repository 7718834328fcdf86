"""What the command, the desk and the Python API share: a case in, and its result out."""
