defaults: [pure_random, _self_]
nodes: 1000
links: 1028
