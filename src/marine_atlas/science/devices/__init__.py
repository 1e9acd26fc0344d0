"""What a machine makes of a resource."""
