# The paper's formulation (5)-(11).
defaults: [ip2_schema, _self_]
