"""The commands that need no rig: `show`, `plan` and `verify`."""
