"""The formats in which other programs write layouts."""
