"""Many designs, on one machine or a cluster, in a folder that survives being killed."""
