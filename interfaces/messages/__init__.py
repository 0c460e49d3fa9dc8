"""Every message that crosses the link, one family to a module."""
