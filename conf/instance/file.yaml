# A file of links or positions: path, range, interference_range, quality, min_quality, format, encoding, sheet.
defaults: [file_schema, _self_]
