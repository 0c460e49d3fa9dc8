"""Objects that send no fixes. Each is estimated as its difference from the one that sees it."""
