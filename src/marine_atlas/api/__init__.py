"""The public functions and classes. Each method loads what it needs only when it is called."""
