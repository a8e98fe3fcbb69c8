"""One small reader for each format of another program. `signatures` tells the formats apart."""
