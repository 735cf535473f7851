# The paper's formulation (1)-(4).
defaults: [ip1_schema, _self_]
