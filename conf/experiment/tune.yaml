# @package _global_
# Tunes the annealing with Optuna, which comes with the extra "tune". It minimises the length, then the time to it.
defaults:
  - override /hydra/sweeper: optuna
  - _self_
prove: false
time_limit: 2
hydra:
  mode: MULTIRUN
  sweeper:
    direction: minimize
    n_trials: 20
    n_jobs: 1
    sampler:
      seed: 0
    params:
      algorithm.beta: interval(1.5, 6)
      algorithm.hot: tag(log, interval(1, 1000))
      algorithm.pressure: interval(0, 1)
