"""A rig with no hardware: only the cameras and the pins are simulated."""
