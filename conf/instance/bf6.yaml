defaults: [butterfly, _self_]
d: 6
