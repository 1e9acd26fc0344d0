"""What a build must know of validations, without the code that makes them."""

# Of `validation.json`.
FORMAT_VERSION = 1
# Assumed: the steady error of an instrument, which no comparison with it can show.
INSTRUMENT_ERROR = 0.02
