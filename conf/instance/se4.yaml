defaults: [shuffle_exchange, _self_]
d: 4
