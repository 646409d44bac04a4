# The keys of a sweep. Their types and defaults are in polyimage_runner/sweep/schema.py.
defaults:
  - sweep_schema
  - _self_
  - example: null
  - method: auto
  - solver: sampled
  - experiment: null
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none
