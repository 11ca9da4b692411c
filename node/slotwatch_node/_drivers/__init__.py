"""The camera drivers that come with slotwatch. Each is loaded only if an address names it."""
