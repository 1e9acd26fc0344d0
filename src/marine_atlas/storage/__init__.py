"""Local disk and object storage behind one small interface, with retries and clear faults."""
