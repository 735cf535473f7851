defaults: [pure_random, _self_]
nodes: 50
links: 158
