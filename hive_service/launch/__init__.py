"""`hive launch`: starts workers here, over ssh or as Slurm job arrays. They end with the run.

`workers.py` writes the command of a worker, and runs it here or through ssh. `slurm.py` submits it to Slurm.
`outside.py` finds the address at which other machines reach the Hive.
"""
