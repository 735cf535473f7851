time_limit: 30.0
generations: 1
target: null
seed: 0
prove: true
backend: local
islands: null
workers: null
ray_address: null
direction: convergecast
channels: null
min_delivery: null
instance:
  family: shuffle_exchange
  sink: null
  hopping: null
  exclude: null
  delivery: null
  leaf_only: null
  d: 3
algorithm:
  name: tba
track: false
resume: null
repair: null
reference: null
