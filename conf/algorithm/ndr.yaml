# MLST with NDR, the baseline for one channel.
defaults: [ndr_schema, _self_]
