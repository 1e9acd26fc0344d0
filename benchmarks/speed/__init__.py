"""Our build beside the cost of reading its data, and beside the usual tools."""
