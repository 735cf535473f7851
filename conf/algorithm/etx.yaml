# MLST with NDR, the baseline for one channel.
defaults: [etx_schema, _self_]
