"""Every wait that a user meets, in the window, on the command line and in the Python API."""
