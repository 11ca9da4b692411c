"""Everything that is drawn or written for people. Each folder is imported only when needed."""
