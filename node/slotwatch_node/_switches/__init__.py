"""The drivers of power switches. Each is loaded only if a node's file names it."""
