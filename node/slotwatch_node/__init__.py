"""The camera daemon, and the interface that a camera driver implements."""
