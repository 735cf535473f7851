defaults: [pure_random, _self_]
nodes: 500
links: 1259
