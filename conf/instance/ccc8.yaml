defaults: [ccc, _self_]
d: 8
