defaults: [pure_random, _self_]
nodes: 40
links: 68
