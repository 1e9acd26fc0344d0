"""Wave power and climate."""
