"""A staged camera for each driver. The contract suite runs on each module with `staged`."""
