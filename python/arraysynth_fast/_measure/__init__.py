"""The public calls that measure positions and weights, an `Array` or a `Result`."""
