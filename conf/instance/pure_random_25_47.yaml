defaults: [pure_random, _self_]
nodes: 25
links: 47
