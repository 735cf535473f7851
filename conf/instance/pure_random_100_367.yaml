defaults: [pure_random, _self_]
nodes: 100
links: 367
