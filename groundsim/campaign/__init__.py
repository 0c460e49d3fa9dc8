"""Many dispersed runs of one scenario, on this machine or on a Dask cluster.

`design` turns a run's index into a scenario, `pool` and `worker` fly it, `store` keeps what came
of it, and `analysis` and `report` say what the runs show together.
"""
