"""The controller: it reads a testbed, runs a schedule on a rig and judges the run."""
