"""A sweep on Slurm through dask-jobqueue. Give the cluster's network interface, such as ib0."""

import sys
from pathlib import Path

from dask_jobqueue import SLURMCluster  # or PBSCluster

import arraysynth_fast as asf

if __name__ == "__main__":
    with SLURMCluster(
        cores=2,
        processes=2,
        memory="2GB",
        walltime="00:10:00",
        interface=sys.argv[1],
        scheduler_options={"dashboard_address": "127.0.0.1:0"},
        worker_extra_args=["--no-dashboard"],
    ) as cluster:
        cluster.scale(jobs=1)
        with cluster.get_client() as client:
            print(asf.sweep(Path(__file__).parent / "sweep.toml", "sweep", executor=client))
