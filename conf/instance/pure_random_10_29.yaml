defaults: [pure_random, _self_]
nodes: 10
links: 29
