defaults: [transit_stub, _self_]
nodes: 600
links: 1250
