# The keys of a sweep. Their types and defaults are in polyimage_runner/sweep/schema.py.
defaults:
  - sweep_schema
  - example: null
  - method: auto
  - solver: sampled
  - experiment: null
  - override hydra/sweeper: polyimage
  - override hydra/launcher: polyimage
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none
  - _self_

hydra:
  mode: MULTIRUN
