# A square grid with its sink in the middle: side.
defaults: [grid_schema, _self_]
