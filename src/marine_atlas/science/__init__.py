"""Arrays in, arrays out. Series are float32 (cell, time), with NaN where there is no sample."""
